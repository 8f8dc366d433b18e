"""The regression emission at work on one series."""

import numpy as np

from clgpn.compiled.jit import Call
from clgpn.emissions import coordinates
from clgpn.emissions.coordinates import GAMMA1, TAU
from clgpn.emissions.regression.chart import Chart, chain_rule, set_states, to_coordinates
from clgpn.emissions.regression.kernel import HEAD, make_work
from clgpn.emissions.regression.nodes import Nodes
from clgpn.model.parts import Board, visits_of
from clgpn.model.point import Point
from clgpn.model.prior import Prior

_PULL, _MEMORY = 8, 11
_SPARSE = 40  # A state that holds fewer directions is sparse.
# Under persistence a state has two blocks: what shapes the direction, and what shapes y.
_OF_DIRECTION, _OF_Y = [TAU, 0, 1, 3, 8, 9, 5, 6], [10, 4, 7, 11, 12]


class RegressionStage:
    """``places`` puts the parameters in a full row, and ``free`` marks those estimated."""

    def __init__(
        self, prior: Prior, places: np.ndarray, free: np.ndarray, nodes: Nodes, board: Board
    ) -> None:
        n_states = len(board.parameters)
        work, self.forward, fill_slopes = make_work(board, nodes, places)
        self._work, self._free = work, places[free]
        width, self.size = work.full.shape[1], n_states * len(self._free)
        used = np.isin(np.arange(width), self._free)
        self._lagged, self._gamma_sd = used[_PULL], prior.gamma_variance**0.5
        groups = [_OF_DIRECTION, _OF_Y] if self._lagged else [[TAU, 0, 1, 3, 4, 5, 6, 7]]
        groups += [list(range(i, min(i + 8, width))) for i in range(HEAD, width, 8)]
        own = [np.searchsorted(self._free, [i for i in group if used[i]]) for group in groups]
        self.blocks = [k * len(self._free) + block for k in range(n_states) for block in own]

        self.frame = np.tile([1.0, 0.0, 1.0, 0.0, 0.0, 0.0], (n_states, 1))
        precisions = 1 / prior.z_effect_variance, 1 / prior.y_effect_variance
        table = coordinates.prior_table(prior, used[:_MEMORY]).ravel()
        settings = np.concatenate([used[[TAU, GAMMA1, _PULL, _MEMORY]], precisions, table])
        # The parameters' spare column holds the scale of Z.
        scratch = np.zeros((n_states, width)), np.zeros((n_states, width + 1))
        chart = Chart(work, self._free, settings, self.frame, *scratch)
        self.chart, self.backward = Call(set_states, chart), [fill_slopes, Call(chain_rule, chart)]
        self.scales = work.scales

    def aim(self, point: Point, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        visits, states = visits_of(self._work.board, weights), point.parameters.tolist()
        angles, usual_y = [coordinates.main_axis(state) for state in states], 0.0
        if self._lagged:
            # A persistent state has no direction or level of its own, so it takes its readings'.
            traits = self._work.nodes.traits
            sums = (
                np.tile(traits.sum(0), (len(states), 1)) if weights is None else weights.T @ traits
            )
            angles, usual_y = (
                0.5 * np.arctan2(sums[:, 1], sums[:, 0]),
                sums[:, 2] / (sums[:, 3] + 1),
            )
        self.frame[:, :3] = list(map(coordinates.frame_at, states, angles))
        self.frame[:, 3], self.frame[:, 4:] = usual_y, 0.0
        if self._lagged:
            self.frame[:, 4] = self._knees(point, visits)
        directions = visits if weights is None else self._work.nodes.traits[:, :2].any(1) @ weights
        self.frame[:, 5] = sparse = directions < _SPARSE

        rows, p = [], (self._work.full.shape[1] - HEAD) // 3
        for own, phi in zip(
            self._coordinates(point).tolist(), self._full(point)[:, 10], strict=True
        ):
            units, spreads = coordinates.scales(own[:8], own[_PULL])
            radial, of_y = spreads[0], spreads[4]
            memory = 8 * of_y / (1 - abs(phi)) ** 2
            spreads += [2 * radial, 3 * radial, 60.0, memory, memory]
            units += [*np.sqrt(spreads[8:11]), 1.0, 1.0]
            effects = np.repeat(
                [of_y, 4.0 if self._lagged else radial, 4.0 if self._lagged else 1.5], p
            )
            rows.append([[*units, *np.sqrt(effects)], [*spreads, *effects]])
        natural, single = np.array(rows).swapaxes(0, 1)
        counts = np.repeat(visits[:, None], natural.shape[1], 1)
        counts[np.ix_(sparse, np.array(_OF_DIRECTION))] = directions[sparse, None]
        natural[sparse, GAMMA1 : GAMMA1 + 2] = self._gamma_sd
        variance = np.minimum(single / (4 + counts), natural**2 / 4)
        return natural[:, self._free].ravel(), variance[:, self._free].ravel()

    def _knees(self, point: Point, visits: np.ndarray) -> np.ndarray:
        """Find the tau, relative to the usual, at which data and prior bound l2 equally."""
        cos, sin, tau, usual_y = self.frame.T[:4]
        (m_r, m_t, *_), sd = coordinates.to_coordinates(point.parameters.T[:8], (cos, sin, tau))
        pull = (point.parameters[:, _PULL] + point.parameters[:, _PULL + 1] * usual_y) / sd
        by_data = np.sqrt((2 + m_r**2 + m_t**2 + pull**2) / (1 + visits)) / tau
        by_prior = self._gamma_sd * sd * tau / np.sqrt(point.parameters[:, 7])
        return np.clip(np.sqrt(by_data / by_prior), 0.1, 10)

    def position(self, point: Point) -> np.ndarray:
        own = self._coordinates(point)[..., self._free]
        return own.reshape(*own.shape[:-2], self.size)

    def _coordinates(self, point: Point) -> np.ndarray:
        return to_coordinates(self._full(point), self.frame)

    def _full(self, point: Point) -> np.ndarray:
        full = np.zeros((*point.parameters.shape[:-1], self._work.full.shape[1]))
        full[..., self._work.places] = point.parameters
        return full
