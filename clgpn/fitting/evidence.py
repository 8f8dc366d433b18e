"""A fit's evidence: the likelihood averaged over the prior. See the chapter *How many regimes?*

It is K! times the posterior's mass under one numbering of the states. Where the chains have covered
the posterior, that is the sum of their regions' masses. Otherwise it is found by annealing.
"""

import math

import numpy as np

from clgpn.fitting.automatic import holding
from clgpn.fitting.how_many import Evidence
from clgpn.fitting.mode_run import ModeRun
from clgpn.fitting.result import Fit
from clgpn.fitting.weighing import Weighing
from clgpn.model.point import Point
from clgpn.samplers.modes.annealing import annealed_log_mass
from clgpn.samplers.modes.atlas import Atlas
from clgpn.samplers.modes.scouting import samples_around, scout

# Standard errors of a bridge: one that needs no help, and one beyond which it may be far too high.
_GOOD_ENOUGH, _SPARSE = 0.15, 0.3
_FEWEST_DRAWS, _FEWEST_IN_A_CHAIN, _MOST_PROPOSALS = 160, 16, 2000
_GRADIENTS_A_DRAW, _DRAWS_SHOWN = 32, 80
# The particles' spread cannot show a spare state's roles that none of them took. Against the chance
# of an empty state, estimates were off by about twice the error that the spread gave.
_UNSEEN = 2.0
# So few rows leave the states near their wide prior, with no roles apart, and make gradients cheap.
_SHORT = 150


def with_evidence(fit: Fit, weighing: Weighing) -> Fit:
    """Add the evidence to the fit that a weighing has just given."""
    model = fit.settings.model
    log_mass, error = _log_mass(fit, weighing)
    numberings, units = math.lgamma(model.n_states + 1), model.emission.log_scale(fit.series)
    value = float(log_mass + numberings + model.log_normaliser - units)
    return holding(fit, (Evidence(model.n_states, value, error),))


def _log_mass(fit: Fit, weighing: Weighing) -> tuple[float, float]:
    s, rng, runs = fit.settings, weighing.rng, list(weighing.runs.values())
    draws = max(s.chains * s.draws, _FEWEST_DRAWS)
    for run in runs:
        run.extend(max(-(-_FEWEST_DRAWS // s.chains), _FEWEST_IN_A_CHAIN))
    masses, errors = np.transpose([run.log_mass(min(2 * draws, _MOST_PROPOSALS)) for run in runs])
    bridged = float(np.logaddexp.reduce(masses))
    # A region with no estimate of its error may still be too light to matter.
    bridge_error = float(np.linalg.norm(np.exp(masses - bridged) * np.minimum(errors, 100.0)))

    runs = [runs[i] for i in np.argsort(-masses)]
    atlas = Atlas(weighing.atlas.posterior, weighing.atlas.threads)
    atlas.add([run.ensemble.summit for run in runs])
    missed = scout(atlas, round(math.sqrt(draws) / 2), rng)
    covered = not (missed or fit.unused.any())
    if covered and bridge_error < _GOOD_ENOUGH:
        return bridged, bridge_error

    samples = [*map(_shown, runs), *samples_around(atlas, rng)]
    start, short = runs[0].ensemble.summit, len(fit.series) < _SHORT
    effort = _GRADIENTS_A_DRAW * draws * (3 if short else 1)
    annealed, error = annealed_log_mass(atlas.posterior, start, samples, effort, rng, atlas.threads)
    if annealed == -math.inf or covered and bridge_error < min(error, _SPARSE):
        return bridged, bridge_error
    error = min(error if covered or short else _UNSEEN * error, 100.0)
    # What the chains have covered is a part of the whole.
    return max(annealed, bridged if bridge_error < _SPARSE else -math.inf), error


def _shown(run: ModeRun) -> Point:
    """Pick evenly spaced draws."""
    points = run.ensemble.draws(run.track).points.flat()
    return points.at(np.linspace(0, len(points.transition) - 1, _DRAWS_SHOWN).astype(int))
