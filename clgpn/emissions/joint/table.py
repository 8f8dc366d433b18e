"""Integrate the radii out of every row's terms, and fill the table of likelihoods."""

import math

from clgpn.compiled import special
from clgpn.compiled.formula import formula
from clgpn.compiled.jit import step
from clgpn.compiled.lanes import filled, total, where
from clgpn.compiled.memory import load, read_lanes, store, write
from clgpn.compiled.records import Cube, IndexMatrix, Record, Vector, call
from clgpn.distribution.radii import one_radius, two_radii
from clgpn.distribution.wedge import quick_two_radii
from clgpn.emissions.joint.readings import N_TERMS
from clgpn.emissions.joint.rows import LANES
from clgpn.model.parts import Board

_PACK = N_TERMS * LANES


class Radii(Record):
    """Terms whose radii are to be integrated out. Their last three then become slopes."""

    terms: Cube
    careful: int  # the address of ``careful_pack``, if there are two angles


class Table(Record):
    """What ``fill_table`` needs."""

    board: Board
    calls: IndexMatrix  # the addresses of each earlier step and of its record
    terms: Cube
    uses: Vector
    log_widths: Vector
    scales: Vector
    masses: Vector  # (LANES,) scratch


@formula
def _one(terms: tuple) -> tuple:
    exponent, factor, mean = one_radius(terms[2])
    return terms[0] + exponent, terms[1] * factor, mean


@formula
def _careful(terms: tuple) -> tuple:
    exponent, factor, *moments = two_radii(*terms[2:])
    return terms[0] + exponent, terms[1] * factor, *moments


@formula
def _quick(terms: tuple) -> tuple:
    exponent, factor, *moments, doubt = quick_two_radii(*terms[2:])
    return (terms[0] + exponent, terms[1] * factor, *moments), doubt


@step
def one_angle(work: Radii, position: Vector, gradient: Vector, wanted: bool) -> float:
    for start in range(0, work.terms.size, _PACK):
        write(work.terms, start, _one(read_lanes(work.terms, start, 3, LANES)))
    return 0.0


@step
def careful_pack(work: Radii, pack: Vector, spare: Vector, wanted: bool) -> float:
    write(pack, 0, _careful(read_lanes(pack, 0, N_TERMS, LANES)))
    return 0.0


@step
def two_angles(work: Radii, position: Vector, gradient: Vector, wanted: bool) -> float:
    for start in range(0, work.terms.size, _PACK):
        results, doubt = _quick(read_lanes(work.terms, start, N_TERMS, LANES))
        if total(doubt) > 0:
            pack = work.terms[divmod(start // _PACK, work.terms.shape[1])]
            call(work.careful, 0, pack, pack, wanted)
        else:
            write(work.terms, start, results)
    return 0.0


@step
def fill_table(work: Table, position: Vector, gradient: Vector, wanted: bool) -> float:
    for i in range(len(work.calls)):
        call(work.calls[i, 0], work.calls[i, 1], position, gradient, wanted)
    table, n_states, shifts = work.board.table, work.terms.shape[1], filled(0.0, LANES)
    for block in range(len(work.terms)):
        shift = filled(-math.inf, LANES)
        for k in range(n_states):
            exponent = load(work.terms, (block * n_states + k) * _PACK, LANES)
            shift = where(exponent - shift, exponent, shift)
        for k in range(n_states):
            exponent, factor = read_lanes(work.terms, (block * n_states + k) * _PACK, 2, LANES)
            store(work.masses, 0, special.exp(exponent - shift) * factor)
            for lane in range(LANES):
                table[block * LANES + lane, k] = work.masses[lane]
        shift -= load(work.log_widths, block * LANES, LANES)
        store(work.scales, block * LANES, shift)
        shifts += shift * load(work.uses, block * LANES, LANES)
    return total(shifts)
