"""The figures of a fit: what they draw, read back from their artists."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgba_array
from numpy.testing import assert_allclose

import clgpn
from clgpn import plots
from clgpn.plots import timeline

QUICK = {"chains": 2, "draws": 40, "search": 0.3, "progress": False, "check": False}
pytestmark = pytest.mark.filterwarnings("ignore::clgpn.exceptions.DataWarning")


@pytest.fixture(scope="module", params=["plain", "wind", "persistent"])
def fit(request):
    wind = clgpn.datasets.jfk().iloc[np.r_[0:200, 600:800]]
    if request.param == "plain":
        return clgpn.fit(
            np.radians(wind["direction"]), wind["speed"], 2, lengths=[200] * 2, **QUICK
        )
    return clgpn.fit_wind(wind, 2, persistence=request.param == "persistent", **QUICK)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def turn_of(fit):
    return 360 if isinstance(fit, clgpn.WindFit) else 2 * np.pi


def test_the_series_is_coloured_by_regime_and_no_line_joins_sequences(fit):
    top, middle, _ = plots.series(fit).axes
    dots = top.collections[0]
    expected = to_rgba_array(plots.state_colours(2))[fit.state_probabilities().argmax(axis=1)]
    assert_allclose(dots.get_facecolors(), expected)
    degrees = np.ma.filled(dots.get_offsets()[:, 1], np.nan) * 360 / turn_of(fit)
    assert_allclose(degrees, np.degrees(fit.series.x), atol=1e-9)
    assert np.isnan(middle.lines[0].get_ydata()[200])


def test_a_window_and_a_thinned_series(fit, monkeypatch):
    is_wind = isinstance(fit, clgpn.WindFit)
    start, end = ("2013-01-03", "2013-01-04") if is_wind else (10, 57)
    figure = plots.series(fit, start=start, end=end)
    figure.savefig(io.BytesIO(), dpi=20)
    assert len(figure.axes[0].collections[0].get_offsets()) == 48
    with pytest.raises(ValueError, match="no rows"):
        plots.series(fit, start="2020" if is_wind else 1000)
    monkeypatch.setattr(timeline, "_MOST_POINTS", 100)
    assert len(plots.series(fit).axes[0].collections[0].get_offsets()) == 100


def test_each_rose_points_where_its_regime_blows_from(fit):
    axes = plots.roses(fit).axes
    known = ~np.isnan(fit.series.x)
    resultants = np.exp(1j * fit.series.x[known]) @ fit.state_probabilities()[known]
    for ax, total, resultant in zip(
        axes, fit.state_probabilities()[known].sum(axis=0), resultants, strict=True
    ):
        outlines = [band.get_path().vertices.reshape(16, -1, 2)[:, :-1] for band in ax.patches]
        angles, radii = np.moveaxis(np.concatenate(outlines), 2, 0)
        drawn = np.ptp(radii, axis=1) @ np.exp(1j * angles.mean(1))
        assert abs(drawn - resultant / total) < 0.03
        assert ax.get_theta_direction() == (-1 if isinstance(fit, clgpn.WindFit) else 1)


def test_curves_and_histograms_are_densities_in_the_plotted_units(fit):
    for ax in plots.densities(fit).axes:
        heights, edges, _ = ax.patches[0].get_data()
        assert heights @ np.diff(edges) == pytest.approx(1, abs=0.05)
        *regimes, total = (line.get_xydata() for line in ax.lines)
        assert_allclose(sum(curve[:, 1] for curve in regimes), total[:, 1])
        assert np.trapezoid(total[:, 1], total[:, 0]) == pytest.approx(1, abs=0.06)


def test_traces_hold_every_draw(fit):
    assert len(plots.traces(fit).axes) == 4
    line = plots.traces(fit, parameters=["rho"]).axes[0].lines[1].get_ydata()
    assert_allclose(line, np.insert(fit.posterior["rho"].sel(state=1).values.ravel(), 40, np.nan))
    with pytest.raises(ValueError, match="unknown.*colour"):
        plots.traces(fit, parameters=["colour"])
