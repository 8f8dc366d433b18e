"""Lay a series out for the regression kernel: 16 rows to a block, with a pack for each node.

Rounding adds its variance to a state's law, which is nearly exact while a cell is at most twice the
state's spread. A wider cell is cut into n equal parts, each a *node* with 1/n² of that variance.
When the cell before is cut too, only the difference between the two parts matters much. So n² pairs
shrink to 2n - 1 nodes, and the *spread* that this loses goes back into the variance.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from clgpn.compiled.memory import aligned_zeros
from clgpn.compiled.records import Cube, IndexMatrix, Matrix, Record, ShortIndices, Singles, Vector
from clgpn.emissions.previous import Before
from clgpn.model.series import Series

LANES = 16
FIELDS = 17  # those that ``density.row_law`` unpacks, and then the node's weight
GENERAL, TAIL, USUAL = range(3)  # the kinds of block, each with a formula in ``density``
WIDEST = 2.0  # a part of a cell, in standard deviations of the narrowest state
_MOST_PARTS, _MOST_PAIRED = 32, 3
_REACH = 6.0  # how far, in standard deviations of y, an open cell is followed


class Nodes(Record):
    """A series, ready for the kernel."""

    packs: Cube  # (packs, FIELDS, LANES)
    design: Cube  # (blocks, columns, LANES) two running means, then the covariates
    blocks: IndexMatrix  # (blocks, 3) its kind, its first pack, its number of packs
    uses: Vector  # (cells,)
    row_cell: ShortIndices  # (T,)
    traits: Matrix  # (T, 4) cos 2x, sin 2x, y, and whether y is known; 0 for what is missing
    rough_packs: Singles
    rough_design: Singles


class _Side(NamedTuple):
    """One variable's cells, by row."""

    centre: np.ndarray
    width: np.ndarray
    before: Before
    rule: np.ndarray  # the number of parts, negative if the cell before is cut too

    def at(self, rows: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, ...]:
        """Give the value, the one before, their variances and their spreads at some nodes."""
        rule, width, earlier = self.rule[rows], self.width[rows], self.before.width[rows]
        paired, offsets = rule < 0, offsets[:, None]
        spread = paired * np.sqrt((1 - 1 / rule**2) / 24)
        previous = self.before.mean[rows] - paired * earlier * offsets
        variances = (
            width**2 / 12 / rule**2,
            self.before.variance[rows] / np.where(paired, rule**2, 1),
        )
        return (
            self.centre[rows] + width * offsets,
            previous,
            *variances,
            spread * width,
            spread * earlier,
        )


def _side(
    centre: np.ndarray, width: np.ndarray, before: Before, finest: np.ndarray | float
) -> _Side:
    parts = np.clip(np.ceil(width / (WIDEST * finest)), 1, _MOST_PARTS).astype(int)
    paired = (parts > 1) & (before.width > 0)
    return _Side(centre, width, before, np.where(paired, -np.minimum(parts, _MOST_PAIRED), parts))


@cache
def _rule(parts: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes' offsets, in widths of the cell, and their weights."""
    if parts > 0:
        return (np.arange(parts) + 0.5) / parts - 0.5, np.full(parts, 1 / parts)
    apart = np.arange(parts + 1, -parts)
    return apart / (-2 * parts), (-parts - np.abs(apart)) / parts**2


def make_nodes(
    series: Series,
    before: tuple[Before, Before],
    first: np.ndarray,
    design: np.ndarray,
    finest: tuple[float, float],
) -> Nodes:
    """Lay out a series in the prior's units, given each variable's past and least spread."""
    has_x, has_y = before[0].usable, before[1].usable
    low, high = (np.where(has_y, limit, 0.0) for limit in series.y_limits)
    is_open = np.isinf(high - low)
    is_tail = is_open & ~has_x  # a plain normal probability
    side_of_tail, limit = np.where(np.isinf(low), 1.0, -1.0), np.where(np.isinf(low), high, low)
    low = np.where(np.isinf(low), np.minimum(high, 0) - _REACH, low)
    high = np.where(np.isinf(high), np.maximum(low, 0) + _REACH, high)
    x = _side(np.nan_to_num(series.x), has_x * (series.resolution or 0.0), before[0], finest[0])
    centre = np.where(is_tail, limit, (low + high) / 2)
    y = _side(centre, ~is_tail * (high - low), before[1], finest[1] / (1 + is_open))
    scale = np.where(is_open & has_x, high - low, 1.0)

    is_usual = has_x & has_y & ~first & (x.rule > 0) & (y.rule > 0)
    kinds = np.column_stack([TAIL * is_tail + USUAL * is_usual, x.rule, y.rule])
    codes = np.where(has_x | has_y, (kinds + 64) @ (128 * 128, 128, 1), -1)
    row_cell, packs, members = np.full(len(series), -1), [], []
    layout: list[tuple[int, ...]] = []
    for code in np.unique(codes[codes >= 0]):
        rows = np.flatnonzero(codes == code)
        row_cell[rows] = LANES * len(layout) + np.arange(len(rows))
        kind, x_rule, y_rule = kinds[rows[0]].tolist()
        (x_at, x_weights), (y_at, y_weights) = _rule(x_rule), _rule(y_rule)
        members.append(rows := np.resize(rows, -(-len(rows) // LANES) * LANES))
        angle, heading, own_x, earlier_x, spread_x, _ = x.at(rows, np.repeat(x_at, len(y_at)))
        value, level, *y_noise = y.at(rows, np.tile(y_at, len(x_at)))
        # The previous unit vector has this mean length, and this variance across, relative to it.
        length, across = np.exp(-earlier_x / 2) * ~first[rows], np.sinh(earlier_x)
        fields = np.broadcast_arrays(
            side_of_tail[rows] if kind == TAIL else np.cos(angle),
            *(np.sin(angle), value, length * np.cos(heading), length * np.sin(heading), level),
            *(own_x, across, spread_x**2, *y_noise, first[rows], has_x[rows], has_y[rows]),
            np.outer(x_weights, y_weights).reshape(-1, 1) * scale[rows],
        )
        by_block = np.array(fields).reshape(FIELDS, len(value), -1, LANES).transpose(2, 1, 0, 3)
        packs.append(by_block.reshape(-1, FIELDS, LANES))
        layout += [(kind, len(value))] * len(by_block)

    block_kinds, sizes = np.array(layout, np.int64).reshape(-1, 2).T
    row_cell[row_cell < 0] = LANES * len(layout)
    columns = design[np.concatenate([np.zeros(0, int), *members])]
    axis, typical = 2 * series.x, series.y_typical
    arrays = (
        np.concatenate([np.zeros((0, FIELDS, LANES)), *packs]),
        columns.reshape(len(layout), LANES, design.shape[1]).swapaxes(1, 2),
    )
    return Nodes(
        _aligned(arrays[0], np.float64),
        _aligned(arrays[1], np.float64),
        np.ascontiguousarray(np.column_stack([block_kinds, np.cumsum(sizes) - sizes, sizes])),
        np.bincount(row_cell, minlength=LANES * len(layout) + 1).astype(float),
        row_cell.astype(np.int32),
        np.nan_to_num(np.column_stack([np.cos(axis), np.sin(axis), typical, ~np.isnan(typical)])),
        *(_aligned(each, np.float32).ravel() for each in arrays),
    )


def _aligned(values: np.ndarray, dtype: type) -> np.ndarray:
    result = aligned_zeros(values.shape, dtype)
    result[:] = values
    return result
