"""The joint emission at work on one series."""

import numpy as np

from clgpn.compiled.jit import Call, entry_point
from clgpn.compiled.memory import aligned_zeros
from clgpn.compiled.records import address_of
from clgpn.emissions.joint import coordinates
from clgpn.emissions.joint.chart import Chart, chart_steps, unbend
from clgpn.emissions.joint.readings import (
    N_TERMS,
    TILE,
    Readings,
    count_predictors,
    predictor_entries,
    reading_steps,
)
from clgpn.emissions.joint.rows import LANES, Rows
from clgpn.emissions.joint.structure import Structure
from clgpn.emissions.joint.table import (
    Radii,
    Table,
    careful_pack,
    fill_table,
    one_angle,
    two_angles,
)
from clgpn.model.parts import Board, Calls, visits_of
from clgpn.model.point import Point
from clgpn.model.prior import Prior

_BLOCK = 8


def normal_priors(prior: Prior, structure: Structure) -> np.ndarray:
    """Give the mean and the variance of each coefficient's prior, (n, 2)."""
    laws = {
        "z_mean": (prior.mu_mean, prior.mu_variance),
        "y_mean": prior.intercept,
        "pull": (prior.pull_mean, prior.pull_variance),
        "pull_slope": (0.0, prior.pull_slope_variance),
        "phi": (prior.phi_mean, prior.phi_variance),
        "memory": (0.0, np.inf),
        "z_effect": (0.0, prior.z_effect_variance),
    }

    def law(name: str, index: tuple[int, ...]) -> tuple[float, float]:
        if name == "mean":
            return laws["z_mean" if index[0] < 2 * structure.n_angles else "y_mean"]
        if name in ("pull", "phi") and index[0] != index[1]:
            return 0.0, prior.pull_variance if name == "pull" else prior.y_effect_variance
        return laws.get(name, (0.0, prior.y_effect_variance))

    return np.array([law(each.name, each.at) for each in structure.coefficients])


class JointStage:
    """The chart and the likelihood, with one thread's working arrays."""

    def __init__(self, structure: Structure, prior: Prior, rows: Rows, board: Board) -> None:
        s, n_states, n = structure, len(board.parameters), structure.n_coefficients
        self._structure, self._rows, self._board = structure, rows, board
        self._free = coordinates.free_places(s)
        self.size = n_states * (n + len(self._free))
        self.frame = np.zeros((n_states, 3 * s.n_angles + n * n))
        self._axes = self.frame[:, : 3 * s.n_angles].reshape(n_states, -1, 3)
        self._maps = self.frame[:, 3 * s.n_angles :].reshape(n_states, n, n)
        self._axes[:], self._maps[:] = (1, 0, 1), np.eye(n)
        own = self._blocks()
        self.blocks = [k * (self.size // n_states) + b for k in range(n_states) for b in own]

        slopes, normals = np.zeros((n_states, s.width)), normal_priors(prior, s) ** (1, -1)
        chart = Chart(
            board,
            self._free,
            s.owners,
            s.own_lags,
            normals,
            coordinates.settings_of(prior, s),
            self.frame,
            np.zeros((n_states, s.width - n)),
            np.ones((n_states, s.n_angles + 1)),
            slopes,
            np.zeros((2, s.width)),
        )
        set_states, chain_rule = chart_steps(s.n_angles, s.n_linear)
        self.chart: Calls = Call(set_states, chart)
        self.scales = aligned_zeros(rows.uses.shape)
        forward, backward = self._likelihood(slopes)
        self.forward: Calls = forward
        self.backward: Calls = [*backward, Call(chain_rule, chart)]

    def _likelihood(self, slopes: np.ndarray) -> tuple[Call, list[Call]]:
        s, rows, board = self._structure, self._rows, self._board
        shape = s.n_angles, s.n_linear, s.lagged
        terms = aligned_zeros((len(rows.fields), len(slopes), N_TERMS * LANES))
        shared = rows.fields, rows.design, predictor_entries(s), terms
        n_lower = s.width - s.n_coefficients
        sizes = (TILE, count_predictors(*shape), LANES), rows.uses.shape, (n_lower, LANES)
        self._steps, backward = [], []  # The table knows these records only by their addresses.
        for wide, span in enumerate([(0, rows.first_wide), (rows.first_wide, len(terms))]):
            if span[0] < span[1]:
                predictors, weights, sums = map(aligned_zeros, sizes)
                work = Readings(board, *span, *shared, predictors, weights, sums, slopes)
                fill_terms, add_slopes = reading_steps(*shape, bool(wide))
                self._steps.append(Call(fill_terms, work))
                backward.append(Call(add_slopes, work))
        if s.n_angles == 1:
            self._steps.append(Call(one_angle, Radii(terms, 0)))
        else:
            self._steps.append(Call(two_angles, Radii(terms, entry_point(careful_pack))))
        calls = np.array([(entry_point(c.step), address_of(c.record)) for c in self._steps])
        table = Table(
            board, calls, terms, rows.uses, rows.log_widths, self.scales, aligned_zeros((LANES,))
        )
        return Call(fill_table, table), backward

    def _variables(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Give each of a state's coordinates its row of L, and its column or else -1."""
        s = self._structure
        q, n, moved = s.n_linear, s.n_angles, s.first_entries[0]
        is_pair = np.array([len(each.places) == 2 for each in s.coefficients])
        of_z = q + moved // 2 + n * ((moved % 2 == 0) | is_pair)
        rows, columns = np.array(np.tril_indices(s.size))[:, self._free]
        rows = np.append(np.where(moved < 2 * n, of_z, moved - 2 * n), rows)
        return rows, np.append(np.full(len(moved), -1), columns), is_pair

    def _blocks(self) -> list[np.ndarray]:
        """Group by row of L. What is least normal, each radial part's spread, stays together."""
        rows, columns, _ = self._variables()
        s = self._structure
        order = np.lexsort((-columns, rows))
        radial = [order[rows[order] == s.size - 1 - a] for a in range(s.n_angles)]
        rest = np.concatenate(
            [order[rows[order] < s.size - s.n_angles], *(r[_BLOCK:] for r in radial)]
        )
        others = [rest[i : i + _BLOCK] for i in range(0, len(rest), _BLOCK)]
        return [r[:_BLOCK] for r in radial] + others

    def aim(self, point: Point, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        s, data = self._structure, self._rows.row_design
        p, n_states = 2 * s.n_angles, len(point.parameters)
        matrix, covariance = s.matrix(point.parameters), s.covariance(point.parameters)
        share = np.ones((n_states, len(data))) if weights is None else weights.T + 1e-9
        share = share / share.sum(1, keepdims=True)
        usual = share @ data
        spreads = np.maximum(share @ data**2 - usual**2, 0.02)
        spreads[:, 0] = 1.0

        mean = (matrix[:, :p] @ usual[..., None]).reshape(n_states, -1, 2) @ np.array([1, 1j])
        shape = np.diagonal(covariance, axis1=1, axis2=2)[:, :p].reshape(n_states, -1, 2) @ (1, -1)
        tilt = np.diagonal(covariance, 1, axis1=1, axis2=2)[:, :p:2]
        angle = np.angle(mean**2 + shape + 2j * tilt) / 2  # the main axis of E[ZZ']
        self._axes[..., 0], self._axes[..., 1] = np.cos(angle), np.sin(angle)
        root, scales = coordinates.turned_root(covariance, self._axes)
        self._axes[..., 2] = np.diagonal(root, axis1=1, axis2=2)[:, -s.n_angles :]
        self._maps[:] = self._linear_maps(usual)

        varying = (matrix[:, :p, 1:] ** 2 @ spreads[:, 1:, None]).reshape(n_states, -1, 2).sum(-1)
        length_sq = (np.abs(mean) ** 2 + varying) / scales**2
        units, variances = self._scales(point.parameters, root, length_sq, spreads)
        variances /= (4 + visits_of(self._board, weights))[:, None]
        return units.ravel(), np.minimum(variances, 0.25 * units**2).ravel()

    def _linear_maps(self, usual: np.ndarray) -> np.ndarray:
        """Turn each Z's coefficients, then take out of the intercepts what usual features add."""
        s = self._structure
        n, rows, (which, *places) = s.n_coefficients, s.first_entries[0], s.entries.T
        turn, centre, level = np.tile(np.eye(n), (3, len(usual), 1, 1))
        for i, each in enumerate(s.coefficients):
            if each.name == "pull_slope":
                pull = i - 1 - each.at[2]
                level[:, pull, i] = -usual[:, s.value_column(each.at[2])]
            elif each.name != "pull" and rows[i] < 2 * s.n_angles and rows[i] % 2 == 0:
                cos, sin, _ = self._axes[:, rows[i] // 2].T
                turn[:, i : i + 2, i : i + 2] = np.array([[cos, sin], [-sin, cos]]).T
        later = which >= s.size
        centre[:, places[0][later], which[later]] = -usual[:, places[1][later]]
        return centre @ level @ turn

    def _scales(
        self, parameters: np.ndarray, root: np.ndarray, length_sq: np.ndarray, spreads: np.ndarray
    ) -> tuple:
        """Give each coordinate a natural unit, and its rough variance given a single reading."""
        s = self._structure
        rows, columns, is_pair = self._variables()
        q, n = s.n_linear, s.n_coefficients
        # The more concentrated a state, the less its directions say about anything radial.
        radial = 2.0 + 0.5 * length_sq
        of_y = np.diagonal(root, axis1=1, axis2=2)[:, :q] ** 2
        variances = np.hstack([of_y, np.full_like(radial, 1.5), radial])[:, rows]
        variances[:, :n] /= np.where(is_pair, 1.0, spreads[:, s.first_entries[1]])
        units = np.sqrt(variances)
        linear, diagonal = (rows < q) & (columns >= 0), rows == columns
        variances[:, linear], units[:, linear] = np.where(diagonal, 0.5, 1.0)[linear], 1.0
        tau = diagonal & (rows >= q)
        variances[:, tau], units[:, tau] = 4 * variances[:, tau], 2.0
        phi, memory = s.own_lags[:, :1], s.own_lags[:, 1:]
        variances[:, memory] *= 8 / (1 - np.abs(parameters[:, phi])) ** 2
        variances[:, phi], units[:, phi], units[:, memory] = 60.0, 8.0, 1.0
        return units, variances

    def position(self, point: Point) -> np.ndarray:
        s, parameters = self._structure, point.parameters
        root, scales = coordinates.turned_root(s.covariance(parameters), self._axes)
        scales = np.concatenate([scales, np.ones_like(scales[..., :1])], -1)
        scaled = parameters[..., : s.n_coefficients] / scales[..., s.owners]
        own = (np.linalg.inv(self._maps) @ scaled[..., None])[..., 0]
        own[..., s.own_lags] = unbend(scaled[..., s.own_lags])
        rest = coordinates.to_coordinates(root, self._axes)[..., self._free]
        return np.concatenate([own, rest], -1).reshape(*own.shape[:-2], self.size)
