"""Places for the parts of the report's figures.

Matplotlib's constrained layout costs more than drawing, and so does its search for where to put
each title and label.
"""

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# In inches: the space around everything, between panels, for ticks and for a last tick's label;
# and what a rose's compass points and title take.
_PAD, _GAP, _TICKS, _OVERHANG = 0.06, 0.17, 0.17, 0.2
_COMPASS, _TITLE = 0.2, 0.38
_LINE, _NUMBERS = 0.19, 0.46  # the height of a line of text, and the width of an axis's numbers


def fit_panels(figure: Figure) -> None:
    """Lay out a column of panels that has its legend above, and labels to the left and below."""
    width, height = figure.get_size_inches()
    last, right, high = figure.axes[-1], width - _OVERHANG, height - _legend(figure) - _GAP
    below = max(_size(label)[1] for label in last.get_xticklabels()) + _TICKS
    low = below + _size(last.xaxis.label)[1] + _PAD
    # The panels' heights come first, because they decide the ticks whose labels set the width.
    _place(figure, 0, right, low, high, 0, _GAP)
    beside = max(_size(label)[0] for ax in figure.axes for label in ax.get_yticklabels()) + _TICKS
    left = beside + max(_size(ax.yaxis.label)[0] for ax in figure.axes) + _PAD
    _place(figure, left, right, low, high, 0, _GAP)
    for ax in figure.axes:
        ax.xaxis.set_label_coords(0.5, -below / (ax.get_position().height * height))
        ax.yaxis.set_label_coords(-beside / (right - left), 0.5)
        _fix_title(ax, 0)


def fit_roses(figure: Figure) -> None:
    """Lay out a grid of roses that have two-line titles, and a legend below."""
    width, height = figure.get_size_inches()
    side, above = _COMPASS + _PAD, _COMPASS + _TITLE + _PAD
    below = _legend(figure) + _COMPASS + _PAD
    _place(figure, side, width - side, below, height - above, 2 * side, above + _COMPASS)
    for ax in figure.axes:
        _fix_title(ax, _COMPASS)


def fit_grid(figure: Figure) -> None:
    """Lay out panels that each have a title and labels of their own, under a legend."""
    width, height = figure.get_size_inches()
    usable = height - _legend(figure) - _PAD
    for ax in figure.axes:
        place = ax.get_subplotspec()
        assert place is not None
        rows, columns = place.get_gridspec().get_geometry()
        if ax.name == "polar":
            left = right = below = _COMPASS + _PAD
            above = _COMPASS + _LINE + 2 * _PAD
            _fix_title(ax, _COMPASS + _PAD)
        else:
            left, right, above = _NUMBERS + _LINE + _PAD, _GAP, _LINE + _PAD
            below = _size(ax.xaxis.label)[1] + _LINE + _TICKS
            _fix_title(ax, 0)
        x0, x1 = (width * i / columns for i in (place.colspan.start, place.colspan.stop))
        y1, y0 = (usable * (1 - i / rows) for i in (place.rowspan.start, place.rowspan.stop))
        box = x0 + left, y0 + below, x1 - x0 - left - right, y1 - y0 - below - above
        ax.set_position((box[0] / width, box[1] / height, box[2] / width, box[3] / height))


def _fix_title(ax: Axes, raised: float) -> None:
    """Put a title its usual 6 points above the axes, and higher by some inches."""
    ax.set_title(ax.get_title(), y=1, pad=6 + 72 * raised)


def _size(artist: Artist) -> tuple[float, float]:
    box = artist.get_window_extent()
    dpi = artist.figure.dpi
    return box.width / dpi, box.height / dpi


def _legend(figure: Figure) -> float:
    return sum(_size(legend)[1] + _PAD for legend in figure.legends)


def _place(
    figure: Figure, left: float, right: float, low: float, high: float, across: float, down: float
) -> None:
    """Fill a box with the figure's grid of axes, leaving the given gaps. All are in inches."""
    width, height = figure.get_size_inches()
    grid = figure.axes[0].get_gridspec()
    assert grid is not None
    rows, columns = grid.get_geometry()
    cells = figure.add_gridspec(
        rows,
        columns,
        height_ratios=grid.get_height_ratios(),
        left=left / width,
        right=right / width,
        bottom=low / height,
        top=high / height,
        # Matplotlib measures a gap against the mean size of a cell.
        wspace=across * columns / (right - left - across * (columns - 1)),
        hspace=down * rows / (high - low - down * (rows - 1)),
    )
    for i, ax in enumerate(figure.axes):
        ax.set_subplotspec(cells[i])
