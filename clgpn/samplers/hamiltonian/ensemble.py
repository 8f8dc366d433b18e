"""The fast sampler: warm-up and sampling of several Hamiltonian chains from a mode."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from clgpn.compiled.threads import run_in_turns, run_parallel
from clgpn.model.posterior import Posterior
from clgpn.model.target import Target
from clgpn.samplers.draws import Draws
from clgpn.samplers.flow.layers import linear_flow, misfits
from clgpn.samplers.flow.training import fit_flow
from clgpn.samplers.hamiltonian.chain import Chain, Track
from clgpn.samplers.hamiltonian.fence import Fence
from clgpn.samplers.hamiltonian.jump import make_jumps
from clgpn.samplers.hamiltonian.leapfrog import MOST_DOUBLINGS, STATS, Tuning
from clgpn.samplers.hamiltonian.metric import curvature_factor, revised_centre, revised_factor
from clgpn.samplers.search.climb import Mode, climb
from clgpn.samplers.surrogate.polynomial import Surrogate
from clgpn.samplers.surrogate.regression import fit_surrogate

# The acceptance rate to aim for and the most doublings: at first, after a failure, with caution.
# Long trajectories are mostly spent on states that hold no data, so they are the last resort.
_FIRST, _AGAIN, _CAUTIOUS = (0.85, 4), (0.89, 4), (0.92, MOST_DOUBLINGS)
# A whitened normal posterior has period 2π. A little over a quarter of it makes successive draws
# slightly opposed, which helps means and medians at small cost to the tails. A guided trajectory's
# length costs nothing, so it goes further.
_EXACT_LENGTH, _GUIDED_LENGTH = 2.0, 2.3
# Momentum that is partly kept carries a chain along a long tail, where fresh momentum wanders.
CARRIED = 0.6
_LOOKS = 8  # the most times that a fence is consulted for one thinned draw
# A posterior that needs shorter steps than this, or diverges more often, is left to No-U-Turn.
_EASY_STEP, _SELDOM = 0.17, 0.02
_ROUGH_ERROR = 0.05  # in log density, beyond which single precision is not used
_WINDOWS = (0.15, 0.2, 0.4, 0.25)  # shares of the warm-up; each but the last revises the metric

# For a flow: the least examples for each coordinate, the most that are kept, and how many pay for
# one step of training, up to the most steps.
_FLOW_EXAMPLES, _MOST_EXAMPLES, _EXAMPLES_A_STEP, _MOST_TRAINING = 3, 8000, 3, 600

_GUIDED_STEPS = 6
_WIDEST_GUIDED = 75  # With more coordinates and dear gradients, a surrogate fails at great cost.
_FEWEST_EXAMPLES, _EXAMPLES_A_COORDINATE = 160, 4  # exact gradients for a first surrogate
_LEARNING = 0.6  # the share of a guided warm-up that adds examples; the rest is a trial
# Acceptance rates of the first surrogate: enough to go on with, enough to trust the second one
# throughout, and enough to fit that to a third of the draws.
_PROMISING, _SOUND, _EXCELLENT = 0.65, 0.93, 0.95
_FIRST_DOUBT, _MOST_DOUBT = 0.002, 0.3
# What the trial must show for guidance to be kept: its acceptance and exact gradients a trajectory.
_LEAST_ACCEPTANCE, _MOST_GRADIENTS = 0.78, 3.0


class Ensemble:
    """Chains that start around a mode, one for each generator, and learn their tuning together."""

    def __init__(
        self,
        posterior: Posterior,
        start: Mode,
        rngs: Sequence[np.random.Generator],
        threads: int | None,
        neighbours: Sequence[Mode] = (),
        fence: Fence | None = None,
    ) -> None:
        self.posterior, self.threads = posterior, threads
        targets = [posterior.target() for _ in rngs]
        self.target = targets[0]
        set_out = partial(_set_out, self.target, start, rngs, neighbours, fence)
        ((self.summit, self.mode, self.factor, self.jumps, positions),) = run_parallel([set_out])
        for target in targets:
            target.frames = self.target.frames
        self.chains = [Chain(*own, fence) for own in zip(targets, positions, rngs, strict=True)]
        errors = (self.target.value(q, rough=True) - self.target.value(q) for q in positions)
        self.rough = all(abs(error) < _ROUGH_ERROR for error in errors)
        self.flow, self.first_factor = linear_flow(self.mode, self.factor), self.factor
        self._examples = np.zeros((0, 2, len(self.mode)))  # positions and gradients
        self.step, self.length = 1.2 * len(self.factor) ** -0.25, 0.0
        self.doublings = MOST_DOUBLINGS
        self.surrogate: Surrogate | None = None

    def warm_up(
        self, n: int, advance: Callable[[int], None], needless: Callable[[], bool] = bool
    ) -> None:
        """Learn a surrogate to guide the trajectories, or failing that tune exact ones.

        It is given up between stages, once the chains have turned out to be ``needless``.
        """
        if self._learn_surrogate(n):
            advance(n * len(self.chains))
        else:
            self.factor = self.first_factor
            self.tune_exact(n, advance, needless)

    def tune_exact(
        self, n: int, advance: Callable[[int], None], needless: Callable[[], bool] = bool
    ) -> None:
        """Tune the metric and the step, for trajectories on exact gradients."""
        ends = np.round(np.cumsum(_WINDOWS) * n).astype(int)
        self.surrogate, self.length = None, _EXACT_LENGTH
        acceptance, self.doublings = _FIRST
        for size, end in zip(np.diff(ends, prepend=0).tolist(), ends, strict=True):
            if size and not needless():
                track = self._run(size, 1, acceptance, advance)
                if end < n:
                    self._revise(*np.moveaxis(track.path, 2, 0))
                # Where gradients are cheap, a flow repays its training only if the chains are slow.
                if self.target.is_dear and end == ends[-2] < n and _are_together(track):
                    self._learn_flow()
                self._choose_length(track)

    def retune(
        self, earlier: Track, n: int, advance: Callable[[int], None], cautious: bool = False
    ) -> None:
        """Learn from a run's draws, and tune the step. ``cautious`` takes short No-U-Turn ones."""
        positions = earlier.positions[:, :: 1 + earlier.stats.shape[1] // 300]
        gradients = np.nan_to_num(self._gradients(positions))
        self._revise(positions, gradients)
        if self.surrogate:
            self._add_examples(np.stack([positions, gradients], 2))
        if not cautious:
            self._learn_flow()
        self.surrogate, self.length = None, 0.0 if cautious else _EXACT_LENGTH
        acceptance, self.doublings = _CAUTIOUS if cautious else _AGAIN
        for _ in range(2 * (n > 1)):
            track = self._run(n // 2, 1, acceptance, advance)
        if n > 1 and not cautious:
            self._choose_length(track)

    def admit(self, neighbours: Sequence[Mode], fence: Fence | None) -> None:
        """Let the chains roam within another fence, and jump to other neighbours."""
        jumps = partial(make_jumps, self.target, self.mode, self.first_factor, neighbours)
        (self.jumps,) = run_parallel([jumps])
        for chain in self.chains:
            chain.fence = fence

    def _choose_length(self, track: Track) -> None:
        easy = self.step > _EASY_STEP and track.averages()["diverging"] < _SELDOM
        self.length = _EXACT_LENGTH if easy else 0.0

    def run(self, n: int, thin: int, advance: Callable[[int], None]) -> Track:
        """Take ``n`` draws from each chain, with the tuning frozen."""
        # A fence undoes all the transitions since it was last consulted, so they should be few.
        looks = math.gcd(thin, _LOOKS) if self.chains[0].fence else 1
        return self._run(n * looks, thin // looks, 0.0, advance).thinned(looks)

    def sample(self, n: int, thin: int, advance: Callable[[int], None]) -> Draws:
        """Like ``run``, in the model's own parameters."""
        return self.draws(self.run(n, thin, advance))

    def draws(self, track: Track) -> Draws:
        """Turn positions into the model's own parameters."""
        points, log_prior, log_jacobian = self.target.points(track.positions)
        stats = dict(zip(STATS, np.moveaxis(track.stats, -1, 0), strict=True))
        stats |= {name: stats[name].astype(np.int64) for name in ("n_steps", "n_gradients")}
        lp, stats["diverging"] = stats.pop("value") - log_jacobian, stats["diverging"] > 0
        return Draws(points, {"loglik": lp - log_prior, "lp": lp} | stats)

    def _revise(self, positions: np.ndarray, gradients: np.ndarray) -> None:
        self.factor = revised_factor(self.factor, positions, gradients)
        self.flow = linear_flow(revised_centre(self.factor, positions, gradients), self.factor)

    def _add_examples(self, paths: np.ndarray) -> None:
        self._examples = np.concatenate([self._examples, *paths])[-_MOST_EXAMPLES:]

    @np.errstate(all="ignore")  # A flow whose training overflows is just not used.
    def _learn_flow(self) -> None:
        """Fit a flow to the latest draws that came with gradients, if they are enough."""
        n, (positions, gradients) = len(self._examples), self._examples.swapaxes(0, 1)
        if n >= _FLOW_EXAMPLES * len(self.mode):
            factor = revised_factor(self.factor, positions[None], gradients[None])
            centre = revised_centre(factor, positions[None], gradients[None])
            steps = min(n // _EXAMPLES_A_STEP, _MOST_TRAINING)
            flow = fit_flow(positions, gradients, centre, factor, steps, self.chains[0].rng)
            new, old = (misfits(each, positions, gradients).mean() for each in (flow, self.flow))
            self.flow = flow if new < old else self.flow

    def _learn_surrogate(self, n: int) -> bool:
        """Fit a surrogate around the mode, refit it to the draws that it gives, and try it out."""
        size, learning = len(self.mode), round(_LEARNING * n)
        examples = max(_FEWEST_EXAMPLES, _EXAMPLES_A_COORDINATE * size)
        if not examples < n * len(self.chains) or learning == n:
            return False
        if self.target.is_dear and size > _WIDEST_GUIDED:
            return False
        blocks = self.target.blocks
        shape = (-(-examples // len(self.chains)), size)
        noise = np.array([chain.rng.standard_normal(shape) for chain in self.chains])
        positions = self.mode + noise @ self.factor
        gradients = self._gradients(positions)
        first = positions, gradients, self.mode, self.factor
        self.surrogate = fit_surrogate(*first, blocks, _FIRST_DOUBT)
        self.length = _GUIDED_LENGTH
        if not self.surrogate:
            return False
        track = self._run(learning, 1, 0.0, _silent)
        if (acceptance := track.averages()["acceptance_rate"]) < _PROMISING:
            return False

        draws = track.positions[:, :: 3 if acceptance > _EXCELLENT else 1].copy()
        further = self._gradients(draws)
        if np.isnan(further).any():
            return False
        self.factor = revised_factor(self.factor, draws, further)
        both = np.hstack([positions, draws]), np.hstack([gradients, further])
        # A chain sticks where the surrogate is badly wrong, which is mostly far out. The worse the
        # first one did, the more of that is left to the exact gradient.
        doubt = float(np.clip(1.2 * (_SOUND - acceptance), 0, _MOST_DOUBT))
        centre = track.positions.mean((0, 1))
        self.surrogate = fit_surrogate(*both, centre, self.factor, blocks, doubt)
        if not self.surrogate:
            return False
        trial = self._run(n - learning, 1, 0.0, _silent).averages()
        steers = trial["acceptance_rate"] > _LEAST_ACCEPTANCE and trial["diverging"] < _SELDOM
        return steers and trial["n_gradients"] < _MOST_GRADIENTS

    def _gradients(self, positions: np.ndarray) -> np.ndarray:
        """Evaluate the target's own gradient at (chain, n, d) positions."""
        shares = zip(self.chains, positions, strict=True)
        tasks = [partial(c.target.gradients, own, rough=self.rough) for c, own in shares]
        return np.array(run_parallel(tasks, self.threads))

    def _run(self, n: int, thin: int, acceptance: float, advance: Callable[[int], None]) -> Track:
        step = self.length / _GUIDED_STEPS if self.surrogate else self.step
        tuning = Tuning(
            self.factor,
            step,
            acceptance,
            self.length,
            self.doublings,
            self.jumps,
            self.surrogate,
            self.flow,
            self.rough,
            CARRIED,
        )
        shape = len(self.chains), n
        track = Track(np.zeros((*shape, 2, len(self.mode))), np.zeros((*shape, len(STATS))))
        shares = zip(self.chains, *track, strict=True)
        turns = [partial(c.turns, tuning, Track(*own), thin, advance) for c, *own in shares]
        run_in_turns(turns if n else [], self.threads)
        if not self.surrogate:
            self._add_examples(track.path)
        if acceptance:
            self.step = math.exp(np.mean([chain.log_step for chain in self.chains]))
        return track


def _are_together(track: Track) -> bool:
    """Say whether chains overlap. If not, as with surplus states, a flow would hold them apart."""
    between, whole = track.positions.mean(1).var(0), track.positions.var((0, 1))
    return bool((between < whole / 2).all())


def _silent(steps: int) -> None:
    """Report no progress, since a warm-up that is given up must not count."""


def _set_out(
    target: Target,
    start: Mode,
    rngs: Sequence[np.random.Generator],
    neighbours: Sequence[Mode],
    fence: Fence | None,
    stop: np.ndarray,
) -> tuple[Mode, np.ndarray, np.ndarray, np.ndarray | None, list[np.ndarray]]:
    """Aim the target. Return the mode, its position, a metric, the jumps and the chains' starts."""
    summit, mode, variance = climb(target, start, 100, 0.002, stop)
    factor = curvature_factor(target, mode, variance, stop)
    lowest, positions = target.value(mode) - 2 * len(mode), []
    for rng in rngs:
        offset = rng.standard_normal(len(mode)) @ factor
        for _ in range(20):
            high = target.value(mode + offset) > lowest
            if stop[0] or high and (not fence or fence.hand_in(target.latest()[0].flat())()):
                break
            offset /= 2
        positions.append(mode + offset)
    return summit, mode, factor, make_jumps(target, mode, factor, neighbours, stop), positions
