"""Each state is a ``JointCLGPN``, whose mean may follow the past and covariates."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from clgpn.arguments import one_of, real_number, whole_number
from clgpn.distribution.dependence import law_moments, measures
from clgpn.distribution.joint import check_covariance
from clgpn.emissions.joint import coordinates
from clgpn.emissions.joint.rows import Rows, make_rows
from clgpn.emissions.joint.seeding import JointSeeder
from clgpn.emissions.joint.stage import JointStage, normal_priors
from clgpn.emissions.joint.structure import Structure
from clgpn.model.covariates import Design
from clgpn.model.laws import Laws
from clgpn.model.parts import Board, Variables
from clgpn.model.point import Point
from clgpn.model.prior import Prior
from clgpn.model.series import Series

VARIANTS = ("CL-GPN", "Ind-CL-GPN")
_DIMENSIONS = {
    "mean": ("variable",),
    "pull": ("angle", "previous_angle"),
    "pull_slope": ("angle", "previous_angle", "previous_linear"),
    "phi": ("linear", "previous_linear"),
    "direction_effect": ("linear", "previous_z"),
    "memory": ("linear", "running_mean"),
    "z_effect": ("z", "mean_covariate"),
    "y_effect": ("linear", "mean_covariate"),
}
_FEATURE_POINTS = 1024


@dataclass(frozen=True)
class Joint:
    """States of several variables, whose prior applies to ``(y - y_centre) / y_scale``.

    With persistence, a sequence starts from uniform directions and from independent linear values
    with the record's means and standard deviations, ``start``, whatever the state.
    """

    kind: ClassVar[str] = "joint"
    prior: Prior
    names: tuple[str, ...]
    n_angles: int
    y_centre: tuple[float, ...]
    y_scale: tuple[float, ...]
    start: tuple[tuple[float, ...], ...]
    variant: str = "CL-GPN"
    lagged: bool = False
    rates: tuple[float, ...] = ()
    design: Design | None = None

    @cached_property
    def structure(self) -> Structure:
        """Where each parameter acts."""
        p, joined = len(self.design.names) if self.design else 0, self.variant == VARIANTS[0]
        return Structure(self.n_angles, len(self.y_centre), joined, self.lagged, self.rates, p)

    @property
    def words(self) -> list[str]:
        uses = {"persistence": self.lagged, "memory": self.rates, "mean covariates": self.design}
        return ["several variables", *(word for word, used in uses.items() if used)]

    @property
    def width(self) -> int:
        return self.structure.width

    def n_free(self, n_states: int) -> int:
        s = self.structure
        return n_states * (s.n_coefficients + len(coordinates.free_places(s)))

    def log_normaliser(self, n_states: int) -> float:
        s = self.structure
        variances = np.delete(normal_priors(self.prior, s)[:, 1], s.own_lags.ravel())
        own = (
            len(s.own_lags) * self.prior.log_normalisers[10]
            - np.log(2 * np.pi * variances).sum() / 2
        )
        return n_states * (float(own) + coordinates.log_normaliser(self.prior, s))

    def log_prior(self, parameters: np.ndarray) -> np.ndarray:
        s = self.structure
        root, _ = coordinates.turned_root(
            s.covariance(parameters), np.tile([1, 0, 1], (s.n_angles, 1))
        )
        rows = [[root[..., i, j] for j in range(i + 1)] for i in range(s.size)]
        result, _ = coordinates.covariance_prior(
            rows, s.n_angles, coordinates.settings_of(self.prior, s)
        )
        mean, variance = normal_priors(self.prior, s).T
        result -= 0.5 * ((parameters[..., : s.n_coefficients] - mean) ** 2 / variance).sum(-1)
        if self.rates:
            result -= np.log(2 * (1 - np.abs(parameters[..., s.own_lags[:, 0]])) ** 2).sum(-1)
        return result

    def standardised(self, series: Series) -> Series:
        self._check(series)
        return series.standardised(np.array(self.y_centre), np.array(self.y_scale))

    def _check(self, series: Series) -> None:
        given, own = (
            (series.angles.shape[1], series.linear.shape[1]),
            (self.n_angles, len(self.y_centre)),
        )
        if given != own:
            raise ValueError(
                f"this model needs x with {own[0]} and y with {own[1]} columns "
                f"({', '.join(self.names)}); got {given[0]} and {given[1]}"
            )
        if series.names != self.names and sorted(series.names) == sorted(self.names):
            raise ValueError(
                f"the columns must be in the order of the fit: {', '.join(self.names)}"
            )

    def to_data_units(self, parameters: np.ndarray) -> np.ndarray:
        return self._rescaled(parameters, np.array(self.y_centre), np.array(self.y_scale))

    def to_prior_units(self, parameters: np.ndarray) -> np.ndarray:
        return self._rescaled(
            parameters, -np.divide(self.y_centre, self.y_scale), 1 / np.array(self.y_scale)
        )

    def _rescaled(
        self, parameters: np.ndarray, centre: np.ndarray, scale: np.ndarray
    ) -> np.ndarray:
        """Turn parameters for y into parameters for ``centre + scale * y``."""
        s, p = self.structure, 2 * self.n_angles
        features = np.eye(s.n_columns)  # the old design row, in terms of the new
        for j in range(s.n_linear * self.lagged):
            levels = [s.value_column(j) + m * s.n_linear for m in range(1 + len(self.rates))]
            own = [*levels, *(s.direction_column(0, j) + np.arange(p))]
            features[own, own] = 1 / scale[j]
            features[own, [0] * len(levels) + list(range(1, p + 1))] = -centre[j] / scale[j]
        factors = np.append(np.ones(p), scale)
        matrix = factors[:, None] * s.matrix(parameters) @ features
        matrix[..., p:, 0] += centre
        return s.pack(matrix, s.covariance(parameters) * np.outer(factors, factors))

    def log_scale(self, series: Series) -> float:
        return float(self.layout(series, None).n_densities @ np.log(self.y_scale))

    def _covariates(self, series: Series) -> np.ndarray:
        return self.design.columns(series.covariates) if self.design else np.zeros((len(series), 0))

    def layout(self, series: Series, parameters: np.ndarray | None) -> Rows:
        self._check(series)
        return make_rows(series, self.structure, self._covariates(series))

    def stage(self, layout: Rows, board: Board) -> JointStage:
        return JointStage(self.structure, self.prior, layout, board)

    def seeder(self, series: Series) -> JointSeeder:
        return JointSeeder(series, self.structure)

    def nudged(self, parameters: np.ndarray, k: int) -> list[np.ndarray]:
        return []

    def turned(self, state: np.ndarray, angle: float) -> list[np.ndarray]:
        return []

    def _pairs(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Give each Z's mean (..., A, 2) and covariance (..., A, 2, 2), and its squared pulls."""
        s, z = self.structure, np.arange(2 * self.n_angles).reshape(-1, 2)
        pulls = s.matrix(parameters)[..., z[:, 0], 1 : 1 + s.n_lags]
        return (
            parameters[..., z],
            s.covariance(parameters)[..., z[..., None], z[:, None]],
            (pulls**2).sum(-1),
        )

    def traits(self, parameters: np.ndarray) -> np.ndarray:
        s, (mean, covariance, pull_sq) = self.structure, self._pairs(parameters)
        second = covariance + mean[..., None] * mean[..., None, :]
        size = np.trace(second, axis1=-2, axis2=-1)
        shape = (second[..., 0, 0] - second[..., 1, 1]) / size, second[..., 0, 1] / size
        linear = np.arange(2 * s.n_angles, s.size)
        own = [*np.moveaxis(mean, -1, 0) / np.sqrt(size), *shape, parameters[..., linear]]
        own.append(np.log(s.covariance(parameters)[..., linear, linear]))
        if self.lagged:
            own += [np.log1p(pull_sq / size), parameters[..., s.own_lags[:, 0]]]
        return np.concatenate(own, -1)

    def mean_y(self, parameters: np.ndarray) -> np.ndarray:
        return parameters[..., 2 * self.n_angles]

    def is_pinned(self, parameters: np.ndarray, series: Series) -> bool:
        return False

    def narrowest(self, parameters: np.ndarray) -> float:
        mean, covariance, pull_sq = self._pairs(parameters)
        variances = np.maximum(np.linalg.eigvalsh(covariance), 0)
        return math.sqrt((variances[..., 0] / ((mean**2 + variances).sum(-1) + pull_sq)).min())

    def features(self, parameters: np.ndarray) -> dict[str, np.ndarray]:
        """Without persistence, these hold at the covariates' means, to about two decimals."""
        if self.lagged:
            return {}
        s = self.structure
        law = parameters[..., : s.size], s.covariance(parameters), s.n_angles
        return measures(*law_moments(*law, _FEATURE_POINTS), s.n_angles, self.names)

    def laws(self, parameters: np.ndarray, series: Series) -> Laws:
        self._check(series)
        s, p = self.structure, 2 * self.n_angles
        matrix, covariance = s.matrix(parameters), s.covariance(parameters)
        mean, lag = matrix[None, ..., 0], matrix[..., 1 : 1 + s.n_lags]
        if self.design:
            mean = mean + np.moveaxis(
                matrix[..., 1 + s.n_lags :] @ self._covariates(series).T, -1, 0
            )
        first, spread = mean[series.edges[:-1] * bool(self.design)], covariance
        if self.lagged:
            first = np.zeros_like(first) + np.append(np.zeros(p), self.start[0])
            spread = np.zeros_like(covariance) + np.diag(np.append(np.ones(p), self.start[1]) ** 2)
        fields = mean, covariance, lag, first, spread, self.rates, self.y_centre
        return Laws(*(np.array(each, float, order="C") for each in fields))

    def labels(self) -> dict[str, list[str]]:
        angles, linear = list(self.names[: self.n_angles]), list(self.names[self.n_angles :])
        z = [f"{part}({name})" for name in angles for part in ("cos", "sin")]
        known = {"angle": angles, "linear": linear, "z": z, "variable": z + linear}
        known |= {"running_mean": ["short", "long"]}
        known |= {"mean_covariate": list(self.design.names) if self.design else []}
        used = ["other_variable", *(d for name in self._groups for d in _DIMENSIONS[name])]
        return {d: known[d.removeprefix("previous_").removeprefix("other_")] for d in used}

    @cached_property
    def _groups(self) -> dict[str, tuple[list[int], tuple]]:
        """For each variable, its coefficients and their places in it."""
        found: dict[str, list] = {}
        for n, each in enumerate(self.structure.coefficients):
            found.setdefault(each.name, []).append((n, *each.at))
        return {
            name: ([r[0] for r in rows], tuple(np.transpose(rows)[1:]))
            for name, rows in found.items()
        }

    def _unit(self, name: str) -> Any:
        return self.design.scale if self.design and "mean_covariate" in _DIMENSIONS[name] else 1.0

    def variables(self, points: Point) -> Variables:
        labels, parameters, result = self.labels(), points.parameters, {}
        for name, (own, places) in self._groups.items():
            values = np.zeros(
                (*parameters.shape[:-1], *(len(labels[d]) for d in _DIMENSIONS[name]))
            )
            values[..., *places] = parameters[..., own]
            result[name] = ("state", *_DIMENSIONS[name]), values / self._unit(name)
        covariance = ("state", "variable", "other_variable"), self.structure.covariance(parameters)
        return {"mean": result["mean"], "covariance": covariance} | result

    def gather(self, values: dict[str, np.ndarray]) -> np.ndarray:
        s, labels, leading = self.structure, self.labels(), values["mean"].shape[:3]
        for name in ("covariance", *self._groups):
            dimensions = _DIMENSIONS.get(name, ("variable", "variable"))
            shape = (*leading, *(len(labels[d]) for d in dimensions))
            if values[name].shape != shape or not np.isfinite(values[name]).all():
                raise ValueError(f"{name} must be finite, with the shape {shape}")
        check_covariance(values["covariance"])
        parameters = s.pack(np.zeros((*leading, s.size, s.n_columns)), values["covariance"])
        for name, (own, places) in self._groups.items():
            parameters[..., own] = (values[name] * self._unit(name))[..., *places]
        if not (np.abs(parameters[..., s.own_lags]).sum(-1) < 1 + 1e-12).all():
            raise ValueError("a value's own phi, with any memory, must be under 1 in size")
        return parameters

    def stored(self) -> dict[str, Any]:
        plain = "names", "n_angles", "y_centre", "y_scale", "start", "variant", "lagged", "rates"
        design = self.design.stored() if self.design else None
        return {name: getattr(self, name) for name in plain} | {"design": design}

    @classmethod
    def restore(cls, stored: dict[str, Any], prior: Prior) -> Self:
        def numbers(name: str, values: Any, *limits: float) -> tuple[float, ...]:
            return tuple(real_number(name, value, *limits) for value in values)

        names, n_angles = (
            tuple(map(str, stored["names"])),
            whole_number("n_angles", stored["n_angles"]),
        )
        centre, scale = (
            numbers("y_centre", stored["y_centre"]),
            numbers("y_scale", stored["y_scale"], 0),
        )
        start = numbers("start", stored["start"][0]), numbers("start", stored["start"][1], 0)
        rates, lagged = numbers("a rate", stored["rates"], 0, 1), bool(stored["lagged"])
        sizes = {len(names) - n_angles, *map(len, (centre, scale, *start))}
        if n_angles > 2 or len(sizes) > 1 or not centre or len(rates) not in (0, 2 * lagged):
            raise ValueError("the description of its variables is damaged")
        design = Design.restore(stored["design"]) if stored["design"] else None
        variant = one_of("variant", stored["variant"], VARIANTS)
        return cls(prior, names, n_angles, centre, scale, start, variant, lagged, rates, design)
