"""The stage of ``varying.Varying``: the base matrix's coordinates, the effects, then the curves."""

import numpy as np

from clgpn.compiled.jit import Call
from clgpn.model.parts import Board
from clgpn.model.point import Point
from clgpn.model.prior import Prior
from clgpn.transitions import levels
from clgpn.transitions.dwell import Dwell, frame_size
from clgpn.transitions.effects import Effects
from clgpn.transitions.odds import OddsStage, matrix_slopes, set_matrix
from clgpn.transitions.routes import ByPatterns, BySegments, quicker_route

_BLOCK = 8


class VaryingStage(OddsStage):
    """Steps that turn the base matrix into a matrix for each row, age it, and run the passes."""

    def __init__(self, prior: Prior, covariates: np.ndarray, max_dwell: int, board: Board) -> None:
        n_states, p = len(board.transition), covariates.shape[1]
        of_dwell = n_states * frame_size(max_dwell)
        super().__init__(prior, board, of_dwell + levels.frame_size(n_states, p))
        moves, counts = self.size, self.odds.counts
        effects = Effects(prior.transition_effect_variance, board, counts, moves)
        self._shares: list[Effects | Dwell] = [effects]
        self.size += effects.size
        if max_dwell > 1:
            route = ByPatterns(effects.work, covariates)
            frame = self.frame[n_states : n_states + of_dwell]
            dwell = Dwell(route.passage, prior.dwell_scale, board, counts, frame, self.size)
            self._shares.append(dwell)
            self.size += dwell.size
            forward, backward = [dwell.forward, dwell.passes], [dwell.backward]
            self._route: ByPatterns | BySegments = route
        else:
            self._route = quicker_route(effects.work, covariates)
            forward, backward = [self._route.passes], []
        self.blocks = _blocks(n_states, p, self.size)
        self.chart = [Call(set_matrix, self.odds), *(share.chart for share in self._shares)]
        self.forward = [self._route.forward, *forward]
        self.backward = [self._route.backward, *backward, Call(matrix_slopes, self.odds)]
        self._levels = None
        if p:
            self._levels = levels.Levels(covariates, self.odds, self.frame[n_states + of_dwell :])
            self.chart = [self._levels.chart, *self.chart]
            self.backward = [*self.backward, self._levels.backward]

    def aim(self, point: Point, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        if self._levels:
            self._levels.aim(point, weights)
        scales = [super().aim(point, weights), *(s.aim(point, weights) for s in self._shares)]
        units, variances = map(np.concatenate, zip(*scales, strict=True))
        return units, variances

    def position(self, point: Point) -> np.ndarray:
        own = [share.position(point) for share in self._shares]
        odds = super().position(self._levels.raised(point) if self._levels else point)
        return np.concatenate([odds, *own], -1)

    def probabilities(self) -> np.ndarray:
        return self._route.probabilities()


def _blocks(n_states: int, p: int, size: int) -> list[np.ndarray]:
    """Keep a state's base odds with what bends their posterior: its effects, or else its curve."""
    moves = n_states * (n_states - 1)
    odds, effects, curves = np.split(np.arange(size), [moves, moves * (1 + p)])
    by_move = np.column_stack([odds, effects.reshape(moves, p)])
    by_state, curves = by_move.reshape(n_states, -1), curves.reshape(n_states, -1)
    if p or n_states > _BLOCK // 2:
        blocks = _cut(by_state if by_state.shape[1] <= _BLOCK else by_move if p else odds[None])
    else:
        blocks, curves = [], np.hstack([curves[:, :1], by_state, curves[:, 1:]])
    # A curve's last coordinates are left nearly normal by the prior, so any may share a block.
    return blocks + _cut(curves[:, :_BLOCK]) + _cut(curves[:, _BLOCK:].reshape(1, -1))


def _cut(groups: np.ndarray) -> list[np.ndarray]:
    return [group[i : i + _BLOCK] for group in groups for i in range(0, len(group), _BLOCK)]
