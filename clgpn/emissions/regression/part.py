"""The regression emission. See the chapters *Persistence* and *Covariates*.

With U and the noise as in the paper's model, w the previous direction's unit vector, r the two
running means of y and c the standardised covariates,

    Z[t] = (pull + pull_slope y[t-1]) w[t-1] + z_effect c[t] + U[t]
    y[t] = gamma0 + phi y[t-1] + memory'r[t] + y_effect'c[t] + gamma'U[t] + noise.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from clgpn.arguments import real_number
from clgpn.distribution.features import features, linear_moments
from clgpn.distribution.persistent import PERSISTENT_PARAMETERS
from clgpn.emissions.previous import Before, angle_before, running_means, true_values, value_before
from clgpn.emissions.regression.kernel import HEAD
from clgpn.emissions.regression.nodes import Nodes, make_nodes
from clgpn.emissions.regression.stage import RegressionStage
from clgpn.emissions.seeding import MomentSeeder, PersistentSeeder, Widened
from clgpn.emissions.states import States
from clgpn.model.covariates import Design
from clgpn.model.laws import Laws, paper_laws
from clgpn.model.parts import Board, Seeder, Variables
from clgpn.model.point import Point
from clgpn.model.prior import Prior
from clgpn.model.quadrature import angular_width
from clgpn.model.series import Series
from clgpn.model.variants import free_parameters

_EFFECTS = ("y_effect", "z1_effect", "z2_effect")
_LEANING = 2.5  # the length of mu in a state that keeps within about 25° of it
_FIRST_GUESS = (0.2, 0.3)  # of the least spreads of direction and of standardised y


@dataclass(frozen=True)
class Regression(States):
    """States with any of: persistence; ``rates`` of two running means, which need it; covariates.

    A state's parameters are its ``names``, and then each of the three effects on every covariate.
    """

    kind = "regression"
    lagged: bool = False
    rates: tuple[float, ...] = ()
    design: Design | None = None

    @property
    def words(self) -> list[str]:
        uses = {"persistence": self.lagged, "memory": self.rates, "mean covariates": self.design}
        return [word for word, used in uses.items() if used]

    @property
    def names(self) -> tuple[str, ...]:
        own = PERSISTENT_PARAMETERS if self.lagged else super().names
        return own + ("short_memory", "long_memory") * bool(self.rates)

    @property
    def free(self) -> np.ndarray:
        return np.append(free_parameters(self.variant), np.ones(len(self._places) - 8, bool))

    @property
    def _p(self) -> int:
        return len(self.design.names) if self.design else 0

    @property
    def _places(self) -> np.ndarray:
        return np.append(np.arange(len(self.names)), HEAD + np.arange(3 * self._p))

    def _effects(self, parameters: np.ndarray) -> list[np.ndarray]:
        """View y's, Z1's and Z2's slopes on the standardised covariates, each (..., p)."""
        return np.split(parameters[..., len(self.names) :], 3, -1)

    def log_normaliser(self, n_states: int) -> float:
        prior = self.prior
        effects = math.log(
            (2 * math.pi) ** 3 * prior.y_effect_variance * prior.z_effect_variance**2
        )
        own = self.lagged * prior.log_normalisers[8:].sum() - self._p * effects / 2
        return super().log_normaliser(n_states) + n_states * float(own)

    def log_prior(self, parameters: np.ndarray) -> np.ndarray:
        on_y, on_z1, on_z2 = ((each**2).sum(-1) for each in self._effects(parameters))
        result = super().log_prior(parameters[..., : 11 if self.lagged else 8])
        result -= (
            on_y / self.prior.y_effect_variance + (on_z1 + on_z2) / self.prior.z_effect_variance
        ) / 2
        return result - np.log(2 * (1 - np.abs(parameters[..., 10])) ** 2) if self.rates else result

    def _rescaled(self, parameters: np.ndarray, centre: float, scale: float) -> np.ndarray:
        result = super()._rescaled(parameters, centre, scale)
        self._effects(result)[0] *= scale
        if self.lagged:
            result[..., 9] /= scale
            result[..., 8] -= result[..., 9] * centre
            result[..., 4] -= result[..., 10 : len(self.names)].sum(-1) * centre
        return result

    def log_scale(self, series: Series) -> float:
        low, high = series.y_limits
        return (
            math.log(self.y_scale)
            * (np.isfinite(high - low) & self._before(series)[1].usable).sum()
        )

    def _before(self, series: Series) -> tuple[Before, Before]:
        if self.lagged:
            angles = angle_before(series.x, series.resolution or 0.0, series.edges)
            return angles, value_before(*series.y_limits, series.edges)
        mean, variance, width = np.zeros((3, len(series)))
        angles = Before(mean, variance, width, ~np.isnan(series.x))
        return angles, angles._replace(usable=~np.isnan(series.y_typical))

    def _covariates(self, series: Series) -> np.ndarray:
        if self.design is None:
            return np.zeros((len(series), 0))
        if "mean_covariates" not in series.covariates:
            raise ValueError("this model needs mean_covariates, with a row for each reading")
        return self.design.columns(series.covariates)

    def layout(self, series: Series, parameters: np.ndarray | None) -> Nodes:
        means = np.zeros((len(series), 2))
        for i, rate in enumerate(self.rates):
            means[:, i] = running_means(true_values(*series.y_limits)[0], rate, series.edges)
        finest = _FIRST_GUESS
        if parameters is not None:
            finest = self.narrowest(parameters), np.sqrt(linear_moments(parameters)[1].min())
        first = np.isin(np.arange(len(series)), series.edges) & self.lagged
        design = np.hstack([means, self._covariates(series)])
        return make_nodes(series, self._before(series), first, design, finest)

    def stage(self, layout: Nodes, board: Board) -> RegressionStage:
        return RegressionStage(self.prior, self._places, self.free, layout, board)

    def seeder(self, series: Series) -> Seeder:
        seeder = PersistentSeeder if self.lagged else MomentSeeder
        return Widened(seeder(series, self.variant), self.width)

    def nudged(self, parameters: np.ndarray, k: int) -> list[np.ndarray]:
        return [] if self.lagged else super().nudged(parameters, k)

    def turned(self, state: np.ndarray, angle: float) -> list[np.ndarray]:
        """Trade half of a persistent state's pull for a mean direction, and keep its law of y."""
        if not self.lagged:
            return []
        result, y_mean = state.copy(), state[4] + state[5:7] @ state[:2]
        result[:7] = _LEANING * math.cos(angle), _LEANING * math.sin(angle), 1, 0, y_mean, 0, 0
        result[8:10] = state[8] / 2, 0
        return [result]

    def traits(self, parameters: np.ndarray) -> np.ndarray:
        if not self.lagged:
            return super().traits(parameters)
        size = (parameters[..., 2] * (1 - parameters[..., 3] ** 2)) ** 0.25
        lags = np.stack([np.arcsinh(parameters[..., 8] / size), parameters[..., 10]], -1)
        return np.concatenate([super().traits(parameters), lags], -1)

    def narrowest(self, parameters: np.ndarray) -> float:
        if not self.lagged:
            return float(angular_width(parameters).min())
        mu1, mu2, sigma1_sq, rho, *_, pull, pull_slope = parameters.T[:10]
        length = np.sqrt(mu1**2 + mu2**2 + pull**2 + pull_slope**2 + sigma1_sq + 1)
        return float(((sigma1_sq * (1 - rho**2)) ** 0.25 / length).min())

    def is_pinned(self, parameters: np.ndarray, series: Series) -> bool:
        if not self.lagged:
            return False
        # Rounding is taken for normal noise, whose density in the middle of a cell is 38% too high.
        (mean, variance), phi = linear_moments(parameters), parameters[:, 10]
        level = mean / (1 - parameters[:, 10 : len(self.names)].sum(1))
        low, high = (limit[:, None] for limit in series.y_limits)
        widths = np.where((low < level) & (level < high) & np.isfinite(high - low), high - low, 0)
        return bool((np.sqrt(variance / (1 - phi**2)) < widths.max(0) / 4).any())

    def features(self, parameters: np.ndarray) -> dict[str, np.ndarray]:
        """Without persistence, these hold at the covariates' means."""
        return {} if self.lagged else features(parameters[..., :8])

    def laws(self, parameters: np.ndarray, series: Series) -> Laws:
        laws = paper_laws(parameters[:, : 11 if self.lagged else 8], len(series.lengths))
        on_y, on_z1, on_z2 = self._effects(parameters)
        shift = np.zeros((1, len(parameters), 3))
        if self.design:
            shift = np.stack([self._covariates(series) @ on.T for on in (on_z1, on_z2, on_y)], -1)
        first = shift[series.edges[:-1] if self.design else [0]]
        if self.rates:
            memory = np.zeros((len(parameters), 3, 2))
            memory[:, 2] = parameters[:, 11:13]
            first[..., 2] += self.y_centre * memory[:, 2].sum(1)
            lag, level = np.concatenate([laws.lag, memory], -1), np.array([self.y_centre])
            laws = laws._replace(lag=lag, rates=np.array(self.rates), level=level)
        if self.lagged:
            first[..., 2] /= 1 - parameters[:, 10]
        return laws._replace(mean=laws.mean + shift, first_mean=laws.first_mean + first)

    def variables(self, points: Point) -> Variables:
        result = super().variables(points)
        if self.design:
            for name, values in zip(_EFFECTS, self._effects(points.parameters), strict=True):
                result[name] = ("state", "mean_covariate"), values / self.design.scale
        return result

    def labels(self) -> dict[str, list[str]]:
        return {"mean_covariate": list(self.design.names)} if self.design else {}

    def gather(self, values: dict[str, np.ndarray]) -> np.ndarray:
        effects = [values[name] * self.design.scale for name in _EFFECTS] if self.design else []
        parameters = np.concatenate([super().gather(values), *effects], -1)
        if parameters.shape[-1] != self.width or not np.isfinite(parameters).all():
            raise ValueError("its parameters are not all there and finite")
        if not (np.abs(parameters[..., 10 : len(self.names)]).sum(-1) < 1 + 1e-12).all():
            raise ValueError("phi, with any memory, must be under 1 in size")
        return parameters

    def stored(self) -> dict[str, Any]:
        design = self.design.stored() if self.design else None
        return super().stored() | {"lagged": self.lagged, "rates": self.rates, "design": design}

    @classmethod
    def restore(cls, stored: dict[str, Any], prior: Prior) -> Self:
        rates = tuple(real_number("a rate of memory", rate, 0, 1) for rate in stored["rates"])
        if rates and (len(rates) != 2 or not stored["lagged"]):
            raise ValueError("memory needs two rates, and persistence")
        design = Design.restore(stored["design"]) if stored["design"] else None
        own = super().restore(stored, prior)
        return replace(own, lagged=bool(stored["lagged"]), rates=rates, design=design)
