import itertools

import numpy as np
import pytest
from scipy.special import logsumexp

from clgpn.compiled.memory import aligned_zeros
from clgpn.markov import paths, scaled


def enumerate_paths(table, transition, initial, edges):
    """Return every path, and its joint log probability with the data."""
    every = np.array(list(itertools.product(range(len(initial)), repeat=len(table))))
    first = np.isin(np.arange(len(table)), edges)
    steps = np.where(first, initial[every], transition[np.roll(every, 1, axis=1), every])
    with np.errstate(divide="ignore"):
        return every, (np.log(steps) + table[np.arange(len(table)), every]).sum(1)


def random_chain(seed, n_states, lengths, spread):
    rng = np.random.default_rng(seed)
    transition = rng.dirichlet(np.ones(n_states), n_states)
    table = spread * rng.standard_normal((sum(lengths), n_states))
    return table, transition, rng.dirichlet(np.ones(n_states)), np.cumsum([0, *lengths])


def loaded_trellis(table, transition, edges):
    (rows, n), cells = table.shape, np.arange(len(table), dtype=np.int32)
    emission, visits = (aligned_zeros((rows + 1, scaled.padded_width(n))) for _ in range(2))
    emission[:, :n] = np.exp(np.vstack([table, np.zeros(n)]))
    return scaled.Trellis(transition, edges, cells, emission, visits, np.zeros((n, n)))


@pytest.mark.parametrize(
    "n_states, lengths", [(1, [3]), (3, [4, 1, 2]), (6, [2, 3]), (9, [4]), (2, [9])]
)
@pytest.mark.parametrize("level", [0, -90, 90])
def test_scaled_passes_match_enumeration(n_states, lengths, level):
    table, transition, _, edges = random_chain(0, n_states, lengths, 2)
    trellis = loaded_trellis(table + level, transition, edges)
    every, joint = enumerate_paths(table + level, transition, transition.mean(0), edges)
    weights, visits = np.exp(joint - logsumexp(joint)), np.eye(n_states)[every]
    smoothed, inside = np.tensordot(weights, visits, 1), ~np.isin(np.arange(1, len(table)), edges)
    moves = np.einsum("p,ptk,pth->kh", weights, visits[:, :-1][:, inside], visits[:, 1:][:, inside])
    moves += transition / transition.sum(0) * smoothed[edges[:-1]].sum(0)  # those from time 0
    passes, rows, _ = scaled.by_rows(trellis)
    for counted in False, True:
        assert passes(rows, np.zeros(0), np.zeros(0), counted) == pytest.approx(logsumexp(joint))
    np.testing.assert_allclose(rows.probabilities(), smoothed)
    np.testing.assert_allclose(trellis.cell_weight[:-1, :n_states], smoothed)
    np.testing.assert_allclose(trellis.counts, moves)


def test_path_probability_by_hand_and_in_total():
    concentration, edges = np.ones((2, 2)), np.array([0, 3])
    # From state 0 at time 0, path 0, 0, 1 has probability 1/2 2/3 1/4; from state 1, 1/2 1/2 1/3.
    assert np.exp(
        paths.log_path_probability(np.array([0, 0, 1]), edges, concentration)
    ) == pytest.approx(1 / 12)
    every = np.array(list(itertools.product(range(2), repeat=3)))
    logs = [
        paths.log_path_probability(path, edges, concentration + [[3, 0], [0, 1]]) for path in every
    ]
    assert logsumexp(logs) == pytest.approx(0, abs=1e-12)


def test_stationary_law_of_periodic_and_absorbing_chains():
    start = np.array([1.0, 0])
    for transition, law in (
        ([[0, 1], [1, 0]], [0.5, 0.5]),
        ([[0.5, 0.5], [0, 1]], [0, 1]),
        ([[0.9, 0.1], [0.3, 0.7]], [0.75, 0.25]),
    ):
        np.testing.assert_allclose(
            paths.stationary_law(np.array(transition), start), law, atol=1e-12
        )
