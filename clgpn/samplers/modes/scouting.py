"""Find the other things that a spare state could do.

It may be the twin of any other state, or hold a few stray readings. Each role has its own peaks.
The search keeps only the highest, and chains seldom pass from one to another.
"""

from functools import partial
from itertools import compress

import numpy as np

from clgpn.compiled.threads import run_parallel
from clgpn.model.parts import Seeder
from clgpn.model.point import Point
from clgpn.model.posterior import Model
from clgpn.samplers.modes.annealing import Ladder
from clgpn.samplers.modes.atlas import Atlas, Peak
from clgpn.samplers.search.climb import Mode

_NEAR = 7.0  # in rough log mass, which falls short by up to so much at a spare state's peak
_ROUNDS = 2
_SEED_ROWS = 15
_WALKERS, _MOVES, _SETTLING = 6, 8, 1


def scout(atlas: Atlas, tries: int, rng: np.random.Generator) -> bool:
    """Add peaks to an atlas by moving its peaks' small states. Say whether a new one may matter."""
    known = len(atlas.peaks)
    for _ in range(_ROUNDS if known and atlas.posterior.model.n_states > 1 else 0):
        atlas.add(_starts(atlas, -(-tries // _ROUNDS), rng))
        if len(atlas.peaks) == known:
            break
    return bool((_depths(atlas)[known:] > -_NEAR).any())


def samples_around(atlas: Atlas, rng: np.random.Generator) -> list[Point]:
    """Take a small, rough sample around each peak that may matter."""
    peaks = list(compress(atlas.peaks, _depths(atlas) > -_NEAR))
    pairs = zip(peaks, rng.spawn(len(peaks)), strict=True)
    return run_parallel([partial(_sample, *pair) for pair in pairs], atlas.threads)


def _starts(atlas: Atlas, n: int, rng: np.random.Generator) -> list[Mode]:
    model, odds = atlas.posterior.model, np.exp(_depths(atlas) / 2)
    seeder = model.emission.seeder(atlas.posterior.series)
    parents = rng.choice(len(odds), n, p=odds / odds.sum())
    return [_reborn(model, seeder, atlas.peaks[i].mode, rng) for i in parents]


def _depths(atlas: Atlas) -> np.ndarray:
    masses = np.array([peak.rough_log_mass for peak in atlas.peaks])
    return masses - masses.max(initial=-np.inf)


def _reborn(model: Model, seeder: Seeder, mode: Mode, rng: np.random.Generator) -> Mode:
    """Give up a state, most likely a small one, and start it again on some rows of another."""
    assert mode.probabilities is not None
    weights, n_states = mode.probabilities.astype(float) + 1e-9, model.n_states
    odds = (1 + weights.sum(0)) ** -2
    spare = rng.choice(n_states, p=odds / odds.sum())
    host = rng.choice(np.delete(np.arange(n_states), spare))
    parameters, transition = mode.point.parameters.copy(), mode.point.transition.copy()
    rows = rng.choice(len(weights), _SEED_ROWS, p=weights[:, host] / weights[:, host].sum())
    parameters[spare] = seeder.state(rows, rng)
    share = rng.random() ** 2 / 2  # of the moves into the host
    transition[:, spare] = share * transition[:, host] + 1 / len(weights)
    transition[spare] = (transition[host] + 1 / n_states) / 2
    return Mode(model.point(parameters, transition / transition.sum(1, keepdims=True)))


def _sample(peak: Peak, rng: np.random.Generator, stop: np.ndarray) -> Point:
    size = len(peak.centre)
    ladder = Ladder(peak.target, peak.centre, np.linalg.inv(peak.whiten), np.ones(size), 0.3)
    _, track = ladder.roam(0.7 * rng.standard_normal((_WALKERS, size)), _MOVES, rng, stop)
    return ladder.points(track[_SETTLING:].reshape(-1, size))
