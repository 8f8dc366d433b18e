"""The log posterior and its gradient, with the path and the radii integrated out.

This is all that a search or a sampler sees of a model. One forward and one backward pass give the
expected visits and moves, and by Fisher's identity the gradient is the complete-data gradient
weighted by them.
"""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from clgpn.compiled.jit import Call, entry_point, inlined, lean_kernel, step
from clgpn.compiled.memory import aligned_zeros
from clgpn.compiled.records import IndexMatrix, Indices, Matrix, Record, Vector, address_of, call
from clgpn.markov.scaled import padded_width
from clgpn.model.parts import Board, Calls, Emission, Layout, Transition
from clgpn.model.point import Point
from clgpn.model.series import Series


class Steps(Record):
    """A log density, as compiled steps whose results add up."""

    calls: IndexMatrix  # (n, 4) a step, its record, and the ends of its slice of a position
    n_forward: int  # how many of them a value needs; the rest are for the gradient
    values: Vector  # the board's point and logs, end to end
    evaluate: int  # the address of the step that runs them


@inlined
def _run(
    steps: Steps, first: int, last: int, position: Vector, gradient: Vector, wanted: bool
) -> float:
    result, calls = 0.0, steps.calls
    for i in range(first, last):
        own = slice(calls[i, 2], calls[i, 3])
        result += call(calls[i, 0], calls[i, 1], position[own], gradient[own], wanted)
    return result


@step
def evaluate(steps: Steps, position: Vector, gradient: Vector, wanted: bool) -> float:
    """Return the log posterior density of a position, or -inf, and fill its gradient if wanted.

    Without the gradient it costs about half.
    """
    last = len(steps.calls) if wanted else steps.n_forward
    result = check = _run(steps, np.intp(0), last, position, gradient, wanted)
    for i in range(len(gradient) if wanted else 0):
        check += gradient[i]
    return result if math.isfinite(check) else -math.inf


@inlined
def density(steps: Steps, position: Vector, gradient: Vector, wanted: bool) -> float:
    """Call ``evaluate`` through its pointer, so that the caller does not compile it again."""
    return call(steps.evaluate, steps, position, gradient, wanted)


@lean_kernel
def _evaluate_rows(
    steps: Steps, first: int, last: int, positions: Matrix, results: Matrix, stop: Indices
) -> None:
    """Run some steps at each position. A result is the total, then the gradient or the board."""
    whole = last == len(steps.calls)
    for row in range(len(positions)):
        if not stop[0]:
            result = results[row]
            result[0] = _run(steps, first, last, positions[row], result[1:], whole)
            for i in range(0 if whole else len(result) - 1):
                result[1 + i] = steps.values[i]


def _listed(calls: Calls, ends: tuple[int, int]) -> list[tuple[Call, tuple[int, int]]]:
    return [(each, ends) for each in ([calls] if isinstance(calls, Call) else calls)]


class Target:
    """A posterior, with one thread's working arrays."""

    def __init__(
        self, parts: tuple[Emission, Transition], n_states: int, series: Series, layout: Layout
    ) -> None:
        emission, transition = parts
        p, m = transition.widths
        tails = (emission.width,), (n_states,), (n_states, p), (m,)
        self._shapes = [*((n_states, *tail) for tail in tails), (2, 2)]
        self._ends = np.cumsum([0, *map(math.prod, self._shapes)]).tolist()
        values = np.zeros(self._ends[-1])
        table, visits = (aligned_zeros((len(layout.uses), padded_width(n_states))) for _ in "tv")
        table[-1, :n_states] = 1.0
        parameters, matrix, moves, states, logs = self._split(values)
        self.board = Board(
            parameters, matrix, moves, states, logs, series.edges, layout.row_cell, table, visits
        )
        self.stages = emission.stage(layout, self.board), transition.stage(series, self.board)
        first, second = self.stages
        self.size = first.size + second.size
        self.blocks = first.blocks + [first.size + block for block in second.blocks]

        own, later = (0, first.size), (first.size, self.size)
        charts = _listed(first.chart, own) + _listed(second.chart, later)
        forward = _listed(first.forward, own) + _listed(second.forward, later)
        backward = _listed(second.backward, later) + _listed(first.backward, own)
        self._calls = charts + forward + backward
        self._n_charts, self._n_forward = len(charts), len(charts + forward)
        self._values, self._go_on = values, np.zeros(1, np.int64)

    @property
    def kernels(self) -> list:
        """What must be compiled before the target can be used."""
        calls = [each for exact, _ in self._calls for each in (exact, exact.rough) if each]
        return [*(each.step for each in calls), evaluate, _evaluate_rows]

    @cached_property
    def steps(self) -> Steps:
        """The target as compiled code takes it."""
        return self._compiled(self._calls)

    @property
    def is_dear(self) -> bool:
        """Whether a part costs enough to have a stand-in of single precision."""
        return any(each.rough for each, _ in self._calls)

    @cached_property
    def rough_steps(self) -> Steps:
        """The same, but quicker and good to single precision, if a part has such steps."""
        if not self.is_dear:
            return self.steps
        return self._compiled([(each.rough or each, ends) for each, ends in self._calls])

    def _compiled(self, calls: list[tuple[Call, tuple[int, int]]]) -> Steps:
        rows = [(entry_point(c.step), address_of(c.record), *ends) for c, ends in calls]
        return Steps(np.array(rows), self._n_forward, self._values, entry_point(evaluate))

    @property
    def frames(self) -> list[np.ndarray]:
        """What fixes the meaning of a position. Set it to share coordinates between threads."""
        return [stage.frame.copy() for stage in self.stages]

    @frames.setter
    def frames(self, frames: list[np.ndarray]) -> None:
        for stage, frame in zip(self.stages, frames, strict=True):
            stage.frame[:] = frame

    def aim(self, point: Point, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Suit the frames to a point; return each coordinate's unit and rough variance."""
        units, variances = zip(*(stage.aim(point, weights) for stage in self.stages), strict=True)
        return np.concatenate(units), np.concatenate(variances)

    def position(self, point: Point) -> np.ndarray:
        """Return the coordinates of a point, or of many."""
        return np.concatenate([stage.position(point) for stage in self.stages], -1)

    def value(
        self, position: np.ndarray, gradient: np.ndarray | None = None, rough: bool = False
    ) -> float:
        """Return the log density of a position, and fill its gradient if one is given."""
        wanted, steps = gradient is not None, self.rough_steps if rough else self.steps
        return evaluate(steps, position, gradient if wanted else position, wanted)

    def values(self, positions: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """Return the log density, or -inf, at each of (n, d) positions."""
        values = self._rows(0, self._n_forward, positions, 0, stop)[:, 0]
        return np.where(np.isfinite(values), values, -np.inf)

    def gradients(self, positions: np.ndarray, stop: np.ndarray, rough: bool = False) -> np.ndarray:
        """Return the gradient at each of (n, d) positions. It is NaN where the density is 0."""
        results = self._rows(0, len(self._calls), positions, self.size, stop, rough)
        return np.where(np.isfinite(results).all(1, keepdims=True), results[:, 1:], np.nan)

    def points(self, positions: np.ndarray) -> tuple[Point, np.ndarray, np.ndarray]:
        """Return the points at (..., d) positions, with their log priors and log Jacobians."""
        flat = positions.reshape(-1, self.size)
        values = self._rows(0, self._n_charts, flat, len(self._values), self._go_on)[:, 1:]
        *fields, logs = self._split(values.reshape(*positions.shape[:-1], -1))
        log_priors, log_jacobians = np.moveaxis(logs.sum(-2), -1, 0)
        return Point(*map(np.ascontiguousarray, fields)), log_priors, log_jacobians

    def latest(self) -> tuple[Point, float]:
        """Return the point that was last evaluated, and its log Jacobian."""
        *fields, logs = self._split(self._values.copy())
        return Point(*fields), logs[0, 1] + logs[1, 1]

    def loglik(self, point: Point, smooth: bool = False) -> float:
        """Return a point's log likelihood. ``smooth`` also readies its ``probabilities``."""
        board = self.board
        shared = board.parameters, board.transition, board.move_terms, board.state_terms
        for place, values in zip(shared, point, strict=True):
            place[:] = values
        spare = np.zeros(self.size)
        forward = self._calls[self._n_charts : self._n_forward]
        return sum(c.step(c.record, spare[a:b], spare[a:b], smooth) for c, (a, b) in forward)

    def probabilities(self) -> np.ndarray:
        """Return P(state | all rows), (T, K), at the point whose gradient was last found."""
        return self.stages[1].probabilities()

    def _rows(
        self,
        first: int,
        last: int,
        positions: np.ndarray,
        width: int,
        stop: np.ndarray,
        rough: bool = False,
    ) -> np.ndarray:
        results = np.zeros((len(positions), 1 + width))
        steps = self.rough_steps if rough else self.steps
        _evaluate_rows(steps, first, last, np.ascontiguousarray(positions), results, stop)
        return results

    def _split(self, values: np.ndarray) -> list[np.ndarray]:
        pairs = zip(pairwise(self._ends), self._shapes, strict=True)
        return [values[..., a:b].reshape(*values.shape[:-1], *shape) for (a, b), shape in pairs]
