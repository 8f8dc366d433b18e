"""The policy for chains that fail the check: which remedy to try next, and when to stop."""

from enum import Enum, auto
from typing import NamedTuple

from clgpn.fitting.convergence import LEAST_ESS

# R-hats: one that a longer run soon mends, one that is more likely bad luck than a chain that is
# stuck, one that calls for No-U-Turn at once, and one that no affordable run mends.
_NARROWLY, _NEARLY, _BADLY, _HOPELESSLY = 1.02, 1.04, 1.2, 1.3
_STICKING = 30  # iterations without a move, which show a corner too tight for the step
_MOST_THIN = 16
# A fit's budget, in gradients for each kept draw, and how much may have gone before a restart.
_MOST_GRADIENTS, RESTARTS = 160, 80


class Remedy(Enum):
    """What can be done, in the order in which it is usually tried."""

    EXPLORE = auto()  # climb from the stray draws, and give any new mode a region of its own
    EXACT = auto()  # drop the surrogate
    RETUNE = auto()  # start again, with a flow learnt from the long run
    LONGER = auto()  # run as long again, and keep every other draw
    CAUTIOUS = auto()  # start again on No-U-Turn with short steps and a metric from the long run


class Symptoms(NamedTuple):
    """How the chains stand."""

    r_hat: float
    diverging: bool  # too often
    guided: bool
    draws: int
    thin: int
    gradients: float  # spent so far on all the modes, for each kept draw
    cost: float  # the gradients in each of the present draws
    standstill: int = 0  # the most iterations for which a chain has not moved


def next_remedy(state: Symptoms, tried: list[Remedy]) -> Remedy | None:
    """Choose a remedy for chains that have failed, or None if none is worth its time."""
    if state.draws < 4 * LEAST_ESS:
        return None  # So few draws could not pass, however well they mixed.
    early, unexplored = state.gradients < RESTARTS, Remedy.EXPLORE not in tried
    if early and tried[-1:] != [Remedy.EXPLORE] and (state.r_hat > _NEARLY or unexplored):
        return Remedy.EXPLORE
    if state.guided:
        return Remedy.EXACT
    poor = state.diverging or state.standstill >= _STICKING or state.r_hat > _NARROWLY
    if early and (poor or state.thin >= 4) and Remedy.RETUNE not in tried:
        return Remedy.RETUNE
    stuck = state.diverging or state.r_hat > (_NEARLY if state.thin > 1 else _BADLY)
    if early and stuck and Remedy.CAUTIOUS not in tried:
        return Remedy.CAUTIOUS
    affordable = state.thin < _MOST_THIN and state.gradients + state.cost < _MOST_GRADIENTS
    hopeful = not state.diverging and state.r_hat < _HOPELESSLY
    return Remedy.LONGER if affordable and hopeful else None
