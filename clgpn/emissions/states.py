"""What the emissions for one angle and one linear value share: the paper's eight parameters."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from clgpn.arguments import one_of, real_number
from clgpn.distribution.features import linear_moments
from clgpn.distribution.law import PARAMETERS, Parameters
from clgpn.emissions.coordinates import TAU
from clgpn.model.parts import Variables
from clgpn.model.point import Point
from clgpn.model.prior import Prior
from clgpn.model.quadrature import angular_width
from clgpn.model.series import Series
from clgpn.model.variants import VARIANTS, free_parameters

_STRETCHES = (0.15, 6.0)


@dataclass(frozen=True)
class States:
    """States whose prior applies to ``(y - y_centre) / y_scale``."""

    kind: ClassVar[str]
    prior: Prior
    variant: str = "CL-GPN"
    y_centre: float = 0.0
    y_scale: float = 1.0

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters that a state has one of."""
        return PARAMETERS

    @property
    def free(self) -> np.ndarray:
        """Which of a state's parameters are estimated."""
        return free_parameters(self.variant)

    @property
    def width(self) -> int:
        return len(self.free)

    def n_free(self, n_states: int) -> int:
        return n_states * int(self.free.sum())

    def log_normaliser(self, n_states: int) -> float:
        return n_states * float(self.prior.log_normalisers[:8] @ self.free[:8])

    def log_prior(self, parameters: np.ndarray) -> np.ndarray:
        return self.prior.log_density(parameters, self.variant)

    def standardised(self, series: Series) -> Series:
        return series.standardised(self.y_centre, self.y_scale)

    def to_data_units(self, parameters: np.ndarray) -> np.ndarray:
        return self._rescaled(parameters, self.y_centre, self.y_scale)

    def to_prior_units(self, parameters: np.ndarray) -> np.ndarray:
        return self._rescaled(parameters, -self.y_centre / self.y_scale, 1 / self.y_scale)

    def _rescaled(self, parameters: np.ndarray, centre: float, scale: float) -> np.ndarray:
        """Turn parameters for y into parameters for ``centre + scale * y``."""
        result = parameters.copy()
        result[..., 4:8] *= (scale, scale, scale, scale**2)
        result[..., 4] += centre
        return result

    def log_scale(self, series: Series) -> float:
        low, high = series.y_limits
        # A censored y contributes a probability, which has no units.
        return math.log(self.y_scale) * np.isfinite(high - low).sum()

    def nudged(self, parameters: np.ndarray, k: int) -> list[np.ndarray]:
        """Shorten and lengthen a state's tails, which decides where a few stray readings go."""
        return [_stretched(parameters, k, by) for by in _STRETCHES if self.free[TAU]]

    def turned(self, state: np.ndarray, angle: float) -> list[np.ndarray]:
        return []

    def traits(self, parameters: np.ndarray) -> np.ndarray:
        """Use quantities that stay put while the parameters slide along their ridge."""
        mu1, mu2, sigma1_sq, rho, _, gamma1, gamma2, _ = np.moveaxis(parameters[..., :8], -1, 0)
        mean, variance = linear_moments(parameters)
        sigma12, size = np.sqrt(sigma1_sq) * rho, np.sqrt(mu1**2 + mu2**2 + sigma1_sq + 1)
        shape = np.array([mu1**2 + sigma1_sq - mu2**2 - 1, mu1 * mu2 + sigma12]) / size**2
        with_y = np.array([sigma1_sq * gamma1 + sigma12 * gamma2, sigma12 * gamma1 + gamma2])
        loadings = with_y / size / np.sqrt(variance)
        return np.stack([mu1 / size, mu2 / size, *shape, *loadings, mean, np.log(variance)], -1)

    def mean_y(self, parameters: np.ndarray) -> np.ndarray:
        return linear_moments(parameters)[0]

    def narrowest(self, parameters: np.ndarray) -> float:
        return float(angular_width(parameters).min())

    def is_pinned(self, parameters: np.ndarray, series: Series) -> bool:
        return False

    def variables(self, points: Point) -> Variables:
        return {name: (("state",), points.parameters[..., i]) for i, name in enumerate(self.names)}

    def labels(self) -> dict[str, list[str]]:
        return {}

    def gather(self, values: dict[str, np.ndarray]) -> np.ndarray:
        parameters = np.stack([values[name] for name in self.names], -1)
        # Each parameter's limits are an interval, so its extremes vouch for all the draws.
        for extreme in np.min, np.max:
            Parameters(*extreme(parameters[..., :8], axis=(0, 1, 2)))
        return parameters

    def stored(self) -> dict[str, Any]:
        return {"variant": self.variant, "y_centre": self.y_centre, "y_scale": self.y_scale}

    @classmethod
    def restore(cls, stored: dict[str, Any], prior: Prior) -> Self:
        centre = real_number("y_centre", stored["y_centre"])
        scale = real_number("y_scale", stored["y_scale"], 0)
        return cls(prior, one_of("variant", stored["variant"], VARIANTS), centre, scale)


def _stretched(parameters: np.ndarray, k: int, factor: float) -> np.ndarray:
    """Multiply the spread of state ``k``'s Z along its mean, leaving y's mean alone."""
    result = parameters.copy()
    mu, (sigma1_sq, rho) = parameters[k, :2], parameters[k, 2:4]
    sigma = np.array([[sigma1_sq, rho * sigma1_sq**0.5], [rho * sigma1_sq**0.5, 1]])
    sigma += (factor**2 - 1) * np.outer(mu, mu) / (mu @ np.linalg.solve(sigma, mu) + 1e-12)
    sd1, sd2 = np.sqrt(np.diag(sigma))
    result[k, :4] = *mu / sd2, (sd1 / sd2) ** 2, sigma[0, 1] / (sd1 * sd2)
    result[k, 5:7] *= sd2
    return result
