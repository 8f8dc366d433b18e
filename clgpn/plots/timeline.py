"""The series, coloured by regime."""

from typing import Any

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from numpy.typing import NDArray

from clgpn.fitting.result import Fit
from clgpn.plots.lines import broken_line
from clgpn.plots.readings import readings_of
from clgpn.plots.style import DATA_GREY, INK, state_colours
from clgpn.tracks.result import TrackFit

_MOST_POINTS = 20_000
_MOST_JOINED = 2_000
_MOST_COLUMNS = 1_000


def series(fit: Fit, *, start: Any = None, end: Any = None, pair: int = 0) -> Figure:
    """Draw the series, each reading in the colour of its most probable regime.

    A strip below shows the regimes' probabilities. Beyond 1,000 rows the strip averages
    neighbours, and beyond 20,000 a random sample of the readings is drawn: use ``start`` and
    ``end`` to look closer. In a track, a vertical line parts one animal from the next.

    Parameters
    ----------
    fit : Fit or WindFit
    start, end : optional
        The first and last rows to show: times such as ``"2013-03"`` if the fit has a time index,
        otherwise row numbers.
    pair : int
        With several variables, draw the angle and the linear value in this place, or the last if
        there are fewer. The waves of a wind fit are pair 1.

    Returns
    -------
    matplotlib.figure.Figure
    """
    data = readings_of(fit, pair)
    rows = np.arange(len(data.index))[data.index.slice_indexer(start, end)]
    if len(rows) == 0:
        raise ValueError(
            f"no rows lie between start={start!r} and end={end!r}; "
            f"the fit runs from {data.index[0]} to {data.index[-1]}"
        )
    index, probabilities = data.index[rows], fit.state_probabilities()[rows]
    t = _positions(index)
    colours = state_colours(fit.n_states)
    figure, (top, middle, strip) = plt.subplots(
        3, sharex=True, figsize=(8, 5.2), height_ratios=(3, 3, 1.2), layout="constrained"
    )

    # Every nth row could fall at the same hour of each day, so the sample is random.
    shown = np.sort(np.random.default_rng(0).permutation(len(rows))[:_MOST_POINTS])
    dots = {
        "c": to_rgba_array(colours)[probabilities[shown].argmax(axis=1)],
        "s": float(np.clip(300 / np.sqrt(len(t[shown])), 2, 16)),
        # Small octagons look the same as discs, and are quicker to draw.
        "marker": "o" if len(rows) <= _MOST_JOINED else "8",
        "linewidths": 0,
        "rasterized": len(rows) > _MOST_JOINED,
        "zorder": 3,
    }
    top.scatter(t[shown], data.angle[rows][shown], clip_on=False, **dots)
    middle.scatter(t[shown], data.value[rows][shown], **dots)
    if len(rows) <= _MOST_JOINED:
        lengths = np.asarray(fit.series.lengths)
        sequence = np.repeat(np.arange(len(lengths)), lengths)[rows]
        line = broken_line(t, data.value[rows], lengths=np.unique(sequence, return_counts=True)[1])
        middle.plot(*line, color=DATA_GREY, linewidth=0.7)
    data.label_angles(top.yaxis)
    data.label_values(middle.yaxis)

    _draw_strip(strip, t, probabilities, colours, [data.state_name(k) for k in range(fit.n_states)])
    _label_time(strip, index)
    if isinstance(fit, TrackFit):
        changes = np.flatnonzero(np.diff(pd.factorize(fit.track["animal"])[0][rows]))
        for ax in figure.axes:
            between = (t[changes] + t[changes + 1]) / 2
            ax.vlines(between, 0, 1, INK, lw=0.8, zorder=4, transform=ax.get_xaxis_transform())
    figure.legend(loc="outside upper center", ncols=min(fit.n_states, 6), frameon=False)
    figure.align_ylabels()
    return figure


def _positions(index: pd.Index) -> NDArray:
    if not isinstance(index, pd.DatetimeIndex):
        return index.to_numpy(dtype=float)
    return mdates.date2num((index if index.tz is None else index.tz_convert(None)).to_numpy())


def _draw_strip(
    ax: Axes, t: NDArray, probabilities: NDArray, colours: list[str], names: list[str]
) -> None:
    """Stack the probabilities, averaged in columns of whole time steps; gaps stay blank."""
    step = float(np.median(np.diff(t))) if len(t) > 1 else 1.0
    width = step * np.ceil(((t[-1] - t[0]) / step + 1) / _MOST_COLUMNS)
    column = ((t - t[0] + step / 2) // width).astype(int)
    means = pd.DataFrame(probabilities).groupby(column).mean().reindex(range(column[-1] + 1))
    edges = t[0] - step / 2 + width * np.arange(len(means) + 1)
    heights = np.repeat(means.to_numpy(), 2, axis=0).T
    ax.stackplot(np.repeat(edges, 2)[1:-1], heights, colors=colours, labels=names, linewidth=0)
    ax.set(xlim=(edges[0], edges[-1]), ylim=(0, 1), yticks=(0, 1), ylabel="Probability")


def _label_time(ax: Axes, index: pd.Index) -> None:
    if not isinstance(index, pd.DatetimeIndex):
        ax.set_xlabel("Row")
        return
    ax.xaxis_date(index.tz)
    locator = mdates.AutoDateLocator(tz=index.tz)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator, tz=index.tz))
    ax.set_xlabel("Time" if index.tz is None else f"Time ({index.tz})")
