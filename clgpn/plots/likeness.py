"""Simulated wind beside the record."""

import textwrap

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from clgpn.arguments import Seed
from clgpn.assessment.predictive import Check
from clgpn.plots.axes import compass_axis
from clgpn.plots.checks import draw_check, draw_rose, percentages
from clgpn.wind.resemblance import Resemblance, resemblance
from clgpn.wind.result import WindFit


def simulated(fit: WindFit, *, adjust: bool | None = None, seed: Seed = 0) -> Figure:
    """Draw the record as lines, and records simulated at the same times as 95% bands.

    The panels are the rose, the distribution of speed, energy, the autocorrelation of speed, the
    daily cycle, and the lengths of quiet and of stormy spells. Quiet is under the record's median
    speed, and stormy over its 90% point.

    Parameters
    ----------
    fit : WindFit
    adjust : bool, optional
        As in `WindFit.simulate_wind`.
    seed : int or numpy.random.Generator

    Returns
    -------
    matplotlib.figure.Figure
    """
    if not isinstance(fit, WindFit):
        raise TypeError(f"fit must come from fit_wind, not {type(fit).__name__}")
    return draw_resemblance(resemblance(fit, adjust=adjust, seed=seed))


def draw_resemblance(found: Resemblance) -> Figure:
    """Draw what `simulated` describes, from measures that are already made."""
    stick, curves = found.yardstick, found.curves
    unit = "hours" if stick.step else "rows"
    spell = f"Window ({unit})", "Share of windows"
    panels = {
        "speed": ("Speeds", "Speed (m/s)", "Share of readings"),
        "energy": ("Energy", "Speed (m/s)", "Mean cube, per m/s"),
        "autocorrelation": ("Memory of speed", f"Lag ({unit})", "Autocorrelation"),
        "day": ("Daily cycle", textwrap.fill(f"Hour, in {stick.clock}", 22), "Mean speed (m/s)"),
        "quiet": (f"Quiet: under {stick.quiet:.1f} m/s", *spell),
        "stormy": (f"Stormy: over {stick.stormy:.1f} m/s", *spell),
    }
    panels = {name: labels for name, labels in panels.items() if name in curves}
    figure = plt.figure(figsize=(8, 7.2), layout="constrained")
    grid = figure.add_gridspec(3, 6)
    places = [grid[0, :2], grid[0, 2:4], grid[0, 4:]]
    places += [grid[row, column : column + 3] for row in (1, 2) for column in (0, 3)]
    rose = compass_axis(figure.add_subplot(places[0], projection="polar"))
    draw_rose(rose, curves["rose"])
    rose.set_title("Directions")
    for place, (name, (title, across, up)) in zip(places[1:], panels.items(), strict=False):
        ax = figure.add_subplot(place)
        check = curves[name]
        if name == "energy":  # The last bin has no upper end, so it has no height per m/s.
            check = Check(check.at[:-1], check.observed[:-1], check.replicated[:, :-1])
        draw_check(ax, check.at, check)
        ax.set(title=title, xlabel=across, ylabel=up)
        if up.startswith("Share"):
            percentages(ax, 5)
        if name not in ("autocorrelation", "day"):
            ax.set_ylim(bottom=0)
        if name == "stormy":
            ax.set_xlim(0, check.at[-1] / 2)
    handles = figure.axes[1].get_legend_handles_labels()[0]
    figure.legend(
        handles, ["95% of simulated records", "Record"], loc="outside upper center", ncols=2
    )
    return figure
