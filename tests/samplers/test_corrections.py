"""Chains that move on a rough density, bend, keep some momentum or meet a fence stay exact.

Each is set beside plain No-U-Turn draws. The rough density is made badly wrong, so that a fault in
its correction would show.
"""

import numpy as np
import pytest
from scipy import stats

from clgpn.fitting.diagnostics import diagnose
from clgpn.model.posterior import Posterior
from clgpn.samplers.flow.layers import linear_flow
from clgpn.samplers.hamiltonian.chain import Chain
from clgpn.samplers.hamiltonian.fence import Fence
from clgpn.samplers.hamiltonian.jump import jump_between
from clgpn.samplers.hamiltonian.leapfrog import VALUE, Tuning
from clgpn.validation.geweke import arbitrary_flow

DRAWS = 12_000


@pytest.fixture
def ensemble(one_state_ensemble):
    return one_state_ensemble(150, 1, 150)


def chain_of(ensemble, seed, fence=None):
    return Chain(ensemble.target, ensemble.mode, np.random.default_rng(seed), fence)


def reference(ensemble):
    return chain_of(ensemble, 0).run(Tuning(ensemble.factor, 0.4), DRAWS, 1).positions


def timed(ensemble, **options):
    options = {"flow": linear_flow(ensemble.mode, ensemble.factor)} | options
    return Tuning(ensemble.factor, 0.5, length=1.0, carried=0.9, **options)


def gap(one, other):
    """Give the largest difference of a coordinate's normal scores or their squares, in errors."""
    scores = stats.norm.ppf(
        stats.rankdata(np.vstack([one, other]), axis=0) / (1 + len(one) + len(other))
    )
    sides = np.split(np.hstack([scores, scores**2]), [len(one)])
    errors = sum(s.var(0) / diagnose(s[None, :, None])["ess_bulk"][0] for s in sides)
    return np.abs((sides[0].mean(0) - sides[1].mean(0)) / np.sqrt(errors)).max()


@pytest.mark.parametrize("thin", [1, 3])
def test_draws_on_a_wrong_rough_density_follow_the_exact_one(ensemble, thin):
    posterior, target = ensemble.posterior, ensemble.target
    wrong = Posterior(posterior.model, posterior.series.take(np.arange(120))).target()
    wrong.frames = target.frames
    target.rough_steps, expected = wrong.steps, reference(ensemble)
    track = chain_of(ensemble, 1).run(timed(ensemble, rough=True), DRAWS, thin)
    assert gap(track.positions, expected) < 4
    assert track.stats[-50:, VALUE] == pytest.approx(list(map(target.value, track.positions[-50:])))

    uncorrected = Chain(wrong, ensemble.mode, np.random.default_rng(1))
    assert gap(uncorrected.run(timed(ensemble), DRAWS, thin).positions, expected) > 10


@pytest.mark.parametrize("jumping", [False, True])
def test_draws_in_a_flow_that_does_not_suit_the_posterior_still_follow_it(ensemble, jumping):
    flow, whiten = arbitrary_flow(8, np.random.default_rng(3)), ensemble.flow
    flow.offsets[0] += flow.matrices[0] @ whiten.offsets[0]
    flow.matrices[0] = flow.matrices[0] @ whiten.matrices[0]
    # A jump moves the chain behind the flow's back.
    mode, factor = ensemble.mode, ensemble.factor
    jumps = jump_between(mode - factor[0] / 2, factor, mode + factor[0] / 2, factor)[None]
    tuning = timed(ensemble, flow=flow, jumps=jumps if jumping else None)._replace(step=0.25)
    track = chain_of(ensemble, 1).run(tuning, DRAWS, 1)
    assert track.averages()["acceptance_rate"] > 0.85
    assert gap(track.positions, reference(ensemble)) < 4


def test_a_fenced_chain_follows_the_posterior_inside_its_region(ensemble):
    target = ensemble.target
    limit = target.points(ensemble.mode)[0].parameters[0, 7] * 1.03

    def locate(points):
        return (points.parameters[:, 0, 7] > limit).astype(int)

    fence, everywhere = Fence(locate, 0), reference(ensemble)
    inside = chain_of(ensemble, 1, fence).run(timed(ensemble), DRAWS, 1).positions
    assert not locate(target.points(inside)[0]).any() and len(fence.crossings) > DRAWS / 20
    assert gap(inside, everywhere[locate(target.points(everywhere)[0]) == 0]) < 4


def test_batches_that_are_judged_together_get_their_own_answers(ensemble):
    calls = []

    def locate(points):
        calls.append(len(points.transition))
        return np.array([0, 0, 2, 0, 0, 0, 1, 2])

    fence, points = Fence(locate, 0), ensemble.target.points(np.tile(ensemble.mode, (4, 1)))[0]
    counts = [fence.hand_in(points.at(slice(n))) for n in (4, 2, 2)]
    assert [count() for count in counts[::-1]] == [0, 2, 2]
    assert calls == [8] and fence.crossings == [2, 1]
