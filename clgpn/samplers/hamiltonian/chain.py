"""One Hamiltonian chain: its working arrays, its moves, and its reports of progress."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from clgpn.compiled.jit import Call, entry_point
from clgpn.compiled.memory import aligned_zeros
from clgpn.compiled.records import address_of, uniforms
from clgpn.model.target import Target
from clgpn.samplers.flow.layers import linear_flow
from clgpn.samplers.hamiltonian.fence import Fence
from clgpn.samplers.hamiltonian.guided import Guide, guided_transition
from clgpn.samplers.hamiltonian.jump import Jumps, jump_modes
from clgpn.samplers.hamiltonian.leapfrog import (
    CHOSEN,
    DIVERGING,
    MOMENTUM,
    MOST_DOUBLINGS,
    N_GRADIENTS,
    N_STEPS,
    STATS,
    VALUE,
    Tuning,
    Walker,
)
from clgpn.samplers.hamiltonian.nuts import no_u_turn
from clgpn.samplers.hamiltonian.timed import make_orbit, timed_transition
from clgpn.samplers.hamiltonian.transitions import run_transitions

MOVES = [run_transitions, jump_modes, timed_transition, no_u_turn, guided_transition]
# Rows times transitions in a turn, after which a chain reports and gives way to another.
_ROWS_A_TURN, _FEWEST_IN_A_TURN, _MOST_IN_A_TURN = 400_000, 10, 2000
_COUNTS = [DIVERGING, N_STEPS, N_GRADIENTS]


class Track(NamedTuple):
    """A chain's draws, or with a leading axis those of several."""

    path: np.ndarray  # (n, 2, d) the position and, unless it was guided, the gradient
    stats: np.ndarray  # (n, len(STATS))

    @property
    def positions(self) -> np.ndarray:
        return self.path[..., 0, :]

    def joined(self, later: "Track") -> "Track":
        """Continue several chains with their later draws."""
        return Track(*(np.concatenate(pair, 1) for pair in zip(self, later, strict=True)))

    def thinned(self, n: int) -> "Track":
        """Keep every ``n``-th draw of several chains, each with the counts of its group."""
        stats = self.stats[:, n - 1 :: n].copy()
        stats[..., _COUNTS] = sum(self.stats[:, i::n, _COUNTS] for i in range(n))
        return Track(np.ascontiguousarray(self.path[:, n - 1 :: n]), stats)

    def averages(self) -> dict[str, float]:
        return dict(zip(STATS, self.stats.reshape(-1, len(STATS)).mean(0).tolist(), strict=True))


class Chain:
    """One chain, with its own target and random numbers."""

    def __init__(
        self,
        target: Target,
        position: np.ndarray,
        rng: np.random.Generator,
        fence: Fence | None = None,
    ) -> None:
        self.target, self.position, self.rng, self.fence = target, position.copy(), rng, fence
        self.log_step = 0.0  # where the last run's adaptation settled
        self.work = 0.0  # the exact gradients and values so far, those of void draws too
        self._stride = 16  # draws between looks at the fence

    def run(self, tuning: Tuning, n: int, thin: int) -> Track:
        """Take ``n`` draws, ``thin`` transitions apart, all at once on this thread."""
        track = Track(np.zeros((n, 2, self.target.size)), np.zeros((n, len(STATS))))
        for _ in self.turns(tuning, track, thin, lambda steps: None, np.zeros(1, np.int64)):
            pass
        return track

    def turns(
        self,
        tuning: Tuning,
        track: Track,
        thin: int,
        advance: Callable[[int], None],
        stop: np.ndarray,
    ) -> Iterator[None]:
        """Fill a zeroed track with draws ``thin`` transitions apart, pausing after each few."""
        walker = self._walker(tuning, stop)
        if walker.carried:
            walker.points[CHOSEN, MOMENTUM] = self.rng.standard_normal(self.target.size)
        calls = _moves(walker, tuning)
        moves = np.array([(entry_point(each.step), address_of(each.record)) for each in calls])
        guided, value = tuning.surrogate is not None, self._place(walker)
        rows = len(self.target.board.row_cell)
        most = min(max(_FEWEST_IN_A_TURN, _ROWS_A_TURN // rows), _MOST_IN_A_TURN)
        first, size = 0, max(1, most // thin)
        while first < len(track.stats):
            n = min(size, self._stride) if self.fence else size
            path, stats = track.path[first : first + n], track.stats[first : first + n]
            before, stats[:] = (walker.points[CHOSEN, :2].copy(), value + walker.excess[0]), 0
            for done in range(0, thin, most):
                noise = self.rng.standard_normal(
                    (len(stats), min(most, thin - done), self.target.size)
                )
                value = run_transitions(walker, moves, guided, value, noise, path, stats)
                if done == 0:
                    momenta = noise[:, 0]
                if stop[0]:
                    return
                if done + most < thin:
                    advance(most)
                    yield
            self.work += stats[:, N_GRADIENTS].sum() + len(stats) * thin
            kept = len(stats)
            if self.fence:
                count_inside = self.fence.hand_in(self.target.points(path[:, 0])[0])
                yield
                kept = count_inside()
            strayed = kept < len(stats)
            if strayed:
                # The draw that crossed the fence is a rejected proposal, and later ones are void.
                path[kept], stats[kept, VALUE] = (
                    (path[kept - 1], stats[kept - 1, VALUE]) if kept else before
                )
                walker.points[CHOSEN, MOMENTUM] = -momenta[kept]
            kept += strayed
            self._stride = max(self._stride // 2, 3) if strayed else min(self._stride * 3 // 2, 200)
            self.position, self.log_step = path[kept - 1, 0].copy(), walker.averaging[1]
            value, first = self._place(walker) if strayed else value, first + kept
            advance(kept * noise.shape[1])
            if not self.fence:
                yield

    def _walker(self, tuning: Tuning, stop: np.ndarray) -> Walker:
        size, log_step = len(self.position), math.log(tuning.step)
        steps = self.target.rough_steps if tuning.rough else self.target.steps
        return Walker(
            steps,
            self.target.steps,
            steps is not self.target.steps and not tuning.acceptance,
            np.zeros(1),
            np.ascontiguousarray(tuning.factor),
            np.ascontiguousarray(tuning.factor.T),
            np.array([log_step, log_step, 0, 0, log_step, tuning.acceptance]),
            tuning.length,
            tuning.doublings,
            tuning.carried if tuning.length and tuning.surrogate is None else 0.0,
            aligned_zeros((5, 4, size)),
            aligned_zeros((MOST_DOUBLINGS, 2, size)),
            uniforms(self.rng),
            stop,
        )

    def _place(self, walker: Walker) -> float:
        """Put the walker at this chain's position, and return the log density there."""
        position, gradient, force, _ = walker.points[CHOSEN]
        position[:] = self.position
        value = self.target.value(position, gradient, walker.steps is not walker.exact)
        if walker.corrected:
            walker.excess[0] = self.target.value(position) - value
        force[:] = walker.factor @ gradient
        return value


def _moves(walker: Walker, tuning: Tuning) -> list[Call]:
    """Choose the steps that make up one iteration."""
    jumps = [] if tuning.jumps is None else [Call(jump_modes, Jumps(walker, tuning.jumps))]
    if tuning.surrogate is None and not tuning.length:
        return [*jumps, Call(no_u_turn, walker)]
    if tuning.surrogate is None:
        flow = tuning.flow or linear_flow(np.zeros(len(tuning.factor)), tuning.factor)
        return [*jumps, Call(timed_transition, make_orbit(walker, flow))]
    padded = len(tuning.surrogate.factor)
    vectors = (aligned_zeros((n * padded,)) for n in (2, 1, 1))
    return [*jumps, Call(guided_transition, Guide(walker, tuning.surrogate, *vectors))]
