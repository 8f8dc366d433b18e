"""Coordinates for a regression state: those of ``emissions.coordinates``, and these.

The pull and the mean of y are taken at the state's usual y. phi's coordinate is about
sqrt(1 - phi), in which its uncertainty does not depend on phi. The slopes on the running means are
(1 - |phi|) times a point of the diamond |a| + |b| < 1, whose two diagonals are each a tanh. So the
slopes of y on its past add up, in size, to less than 1 in every state, and however the states
switch the process is stable. Z's slopes on covariates are turned and scaled with its mean.

A persistent state's turns measure the product of l2 and tau, so l2 widens as tau shrinks, down to a
*knee* under which the prior squeezes it. Its coordinate is stretched to undo both.

A *sparse* state, such as one of calms, holds so few directions that Z's law stays near its prior.
That is nearly normal in the paper's own parameters, so such a state keeps them, with no frame.
"""

import math
from typing import Any

import numpy as np

from clgpn.compiled.formula import formula
from clgpn.compiled.jit import step
from clgpn.compiled.memory import read, write
from clgpn.compiled.records import Indices, Matrix, Record, Vector
from clgpn.compiled.terms import differentiate, exp, log, sqrt, where
from clgpn.emissions import coordinates
from clgpn.emissions.regression.kernel import HEAD, Work

_PHI_BEND = 15.0
_SETTINGS, FRAME = 28, 6


class Chart(Record):
    """The map from a position to the states. Rows are full, as ``kernel`` lays them out."""

    work: Work
    free: Indices  # which coordinates are in a position
    # Whether Sigma, the loadings, the lag and the running means are free; the precisions of the
    # slopes of Z and y on covariates; and the prior's table.
    settings: Vector
    # (K, FRAME) the cosine and sine of its angle; the usual tau and y; any knee; whether sparse
    frame: Matrix
    coordinates: Matrix
    parameters: Matrix


def _tanh(u: Any) -> tuple:
    """Return tanh(u) and the log of its derivative."""
    size = where(u, u, -u)
    small = exp(-2.0 * size)
    value = (1.0 - small) / (1.0 + small)
    return where(u, value, -value), math.log(4) - 2.0 * size - 2.0 * log(1.0 + small)


def _stretch(relative: Any, knee: Any) -> Any:
    """Give the square of the factor from l2's coordinate to the plain model's."""
    square, fourth = relative * relative, knee * knee * knee * knee
    return (1.0 + square) * (1.0 + fourth) / (2.0 * (fourth + square * square))


def _unframed(position: tuple, shaped: Any) -> tuple:
    """Return a sparse state's first eight parameters, and their log Jacobian."""
    mu1, mu2, log_sigma1_sq, atanh_rho, y_mean, gamma1, gamma2, log_sigmay = position
    (rho, of_rho), gamma0 = _tanh(atanh_rho), y_mean - gamma1 * mu1 - gamma2 * mu2
    parameters = (mu1, mu2, exp(log_sigma1_sq), rho, gamma0, gamma1, gamma2, exp(2.0 * log_sigmay))
    return parameters, math.log(2) + 2.0 * log_sigmay + shaped * (log_sigma1_sq + of_rho)


@formula
def _state(position: tuple, frame: tuple, settings: tuple) -> tuple:
    """Return the first HEAD parameters, their log prior and log Jacobian, and the scale of Z."""
    shaped, loaded, lagged, remembering = settings[:4]
    *first, v, log_y_sd, pull, slope, fading, along, across = position
    usual_y, knee, sparse = frame[3:]
    stretch = where(knee, sqrt(_stretch(coordinates.relative_tau(first[2])[0], knee)), 1.0)
    own = (*first, v * stretch, log_y_sd)
    plain, log_jacobian, shrink = coordinates.to_parameters(own, frame[:3], shaped, loaded)
    bare, of_bare = _unframed(position[:8], shaped)
    plain = [where(sparse, *pair) for pair in zip(bare, plain, strict=True)]
    log_jacobian = where(sparse, of_bare, log_jacobian + loaded * log(stretch))
    shrink = where(sparse, 1.0, shrink)

    rise = log(1.0 + exp(fading))
    root_odds = exp(rise / _PHI_BEND) - 1.0  # of (1 - phi) / (1 + phi)
    share = 1.0 / (1.0 + root_odds * root_odds)
    phi = lagged * (2.0 * share - 1.0)
    of_lag = log(4.0 / _PHI_BEND * root_odds * share * share * shrink * shrink)
    log_jacobian += lagged * (of_lag + fading - rise * (1 - 1 / _PHI_BEND))

    room, (both, of_both), (apart, of_apart) = (
        1.0 - where(phi, phi, -phi),
        _tanh(along),
        _tanh(across),
    )
    quick, slow = 0.5 * room * (both + apart), 0.5 * room * (both - apart)
    log_area = log(2.0 * room * room)
    log_jacobian += remembering * (log_area - math.log(4) + of_both + of_apart)

    gamma0 = plain[4] - (phi + quick + slow) * usual_y
    lags = ((pull - slope * usual_y) * shrink, slope * shrink, phi)
    parameters = (*plain[:4], gamma0, *plain[5:], *lags)
    log_prior = coordinates.log_prior(parameters, settings[6:]) - remembering * log_area
    return (*parameters, quick, slow), log_prior, log_jacobian, shrink


@formula
def _effect(position: tuple, shrink: Any, frame: tuple, settings: tuple) -> tuple:
    """Return one covariate's slopes for y, Z1 and Z2, with their log prior and log Jacobian."""
    (on_y, radial, tangential), (cos, sin) = position, frame[:2]
    on_z1, on_z2 = (
        (cos * radial - sin * tangential) * shrink,
        (sin * radial + cos * tangential) * shrink,
    )
    log_prior = -0.5 * (settings[4] * (on_z1 * on_z1 + on_z2 * on_z2) + settings[5] * on_y * on_y)
    return (on_y, on_z1, on_z2), log_prior, 2.0 * log(shrink)


@formula
def _state_slopes(
    position: tuple, frame: tuple, settings: tuple, slopes: tuple, of_shrink: Any
) -> tuple:
    parameters, log_prior, log_jacobian, shrink = _state(position, frame, settings)
    return differentiate(
        (*parameters, log_prior + log_jacobian, shrink), (*slopes, 1.0, of_shrink), position
    )


@formula
def _effect_slopes(
    position: tuple, shrink: Any, frame: tuple, settings: tuple, slopes: tuple
) -> tuple:
    effects, log_prior, log_jacobian = _effect(position, shrink, frame, settings)
    return differentiate((*effects, log_prior + log_jacobian), (*slopes, 1.0), (*position, shrink))


@step
def set_states(chart: Chart, position: Vector, gradient: Vector, wanted: bool) -> float:
    work, own, row = chart.work, chart.coordinates, chart.parameters
    p, settings = (own.shape[1] - HEAD) // 3, read(chart.settings, 0, _SETTINGS)
    log_prior = log_jacobian = 0.0
    for k in range(len(own)):
        for i in range(len(chart.free)):
            own[k, chart.free[i]] = position[k * len(chart.free) + i]
        frame = read(chart.frame, FRAME * k, FRAME)
        head, prior, jacobian, shrink = _state(read(own, k * own.shape[1], HEAD), frame, settings)
        write(row, k * row.shape[1], head)
        log_prior, log_jacobian, row[k, -1] = log_prior + prior, log_jacobian + jacobian, shrink
        for j in range(HEAD, HEAD + p):
            triple = own[k, j], own[k, j + p], own[k, j + 2 * p]
            effects, prior, jacobian = _effect(triple, shrink, frame, settings)
            row[k, j], row[k, j + p], row[k, j + 2 * p] = effects
            log_prior, log_jacobian = log_prior + prior, log_jacobian + jacobian
        for i in range(len(work.places)):
            work.board.parameters[k, i] = row[k, work.places[i]]
    write(work.board.logs, 0, (log_prior, log_jacobian))
    return log_prior + log_jacobian


@step
def chain_rule(chart: Chart, position: Vector, gradient: Vector, wanted: bool) -> float:
    own, slopes = chart.coordinates, chart.work.slopes
    p, settings = (own.shape[1] - HEAD) // 3, read(chart.settings, 0, _SETTINGS)
    for k in range(len(own)):
        frame, of_shrink, start = read(chart.frame, FRAME * k, FRAME), 0.0, k * own.shape[1]
        for j in range(HEAD, HEAD + p):
            triple = own[k, j], own[k, j + p], own[k, j + 2 * p]
            given = slopes[k, j], slopes[k, j + p], slopes[k, j + 2 * p]
            found = _effect_slopes(triple, chart.parameters[k, -1], frame, settings, given)
            slopes[k, j], slopes[k, j + p], slopes[k, j + 2 * p] = found[0], found[1], found[2]
            of_shrink += found[3]
        head, of_head = read(own, start, HEAD), read(slopes, start, HEAD)
        write(slopes, start, _state_slopes(head, frame, settings, of_head, of_shrink))
        for i in range(len(chart.free)):
            gradient[k * len(chart.free) + i] = slopes[k, chart.free[i]]
    return 0.0


def to_coordinates(full: np.ndarray, frame: np.ndarray) -> np.ndarray:
    """Invert the chart, for (..., K, HEAD + 3 p) parameters."""
    cos, sin, _, usual_y, knee, sparse = frame.T
    *plain, pull, slope, phi, quick, slow = np.moveaxis(full[..., :HEAD], -1, 0)
    plain[4] = plain[4] + (phi + quick + slow) * usual_y
    (*own,), sd = coordinates.to_coordinates(plain, frame.T[:3])
    relative = coordinates.relative_tau(own[2], np.exp, np.log)[0]
    own[6] = own[6] / np.where(knee, np.sqrt(_stretch(relative, knee)), 1.0)
    mu1, mu2, sigma1_sq, rho, _, *gamma, sigmay_sq = plain
    bare = mu1, mu2, np.log(sigma1_sq), np.arctanh(rho), own[4], *gamma, np.log(sigmay_sq) / 2
    own, sd = list(np.where(sparse, bare, own)), np.where(sparse, 1.0, sd)
    fading = coordinates.unbend(np.sqrt((1 - phi) / (1 + phi)), _PHI_BEND)
    diagonals = np.array([quick + slow, quick - slow]) / (1 - np.abs(phi))
    memory = np.arctanh(np.clip(diagonals, -1 + 1e-15, 1 - 1e-15))
    head = np.stack([*own, (pull + slope * usual_y) / sd, slope / sd, fading, *memory], -1)
    if not (p := (full.shape[-1] - HEAD) // 3):
        return head
    on_y, on_z1, on_z2 = (full[..., start : start + p] for start in HEAD + p * np.arange(3))
    cos, sin = (cos / sd)[..., None], (sin / sd)[..., None]
    return np.concatenate([head, on_y, cos * on_z1 + sin * on_z2, cos * on_z2 - sin * on_z1], -1)
