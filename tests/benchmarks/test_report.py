"""Figures follow from the measurements, and the page from the stored results."""

import doctest
from pathlib import Path

import pytest

from benchmarks import store
from benchmarks.isolation import ROOT
from benchmarks.plan import PARTS
from benchmarks.report import figures, page, tables


@pytest.fixture
def stored():
    """The results of a quick run on a busy machine: every part, with figures that mean nothing."""
    return store.read(Path(__file__).with_name("quick.json"))


def runs(*ess):
    return [{"bulk": each, "tail": each / 2, "cpu": 2.0} for each in ess]


def test_the_page_and_the_headline_are_up_to_date():
    stored = store.read(ROOT / "book" / "data" / "benchmarks.json")
    advice = "run: python run.py bench --report"
    assert (ROOT / "book" / "performance.md").read_text("utf-8") == page.render(stored), advice
    readme = (ROOT / "README.md").read_text("utf-8")
    assert readme == page.with_headline(readme, stored), advice


def test_any_one_part_makes_a_page_that_says_what_is_missing(stored):
    assert stored.keys() == PARTS.keys()
    for part, entry in stored.items():
        missing = ", ".join(name for name in PARTS if name != part)
        assert f"Not measured: {missing}." in page.render({part: entry})


def test_the_examples_of_formatting():
    failed, attempted = doctest.testmod(figures)
    assert attempted and not failed


def test_a_lead_is_a_ratio_of_medians():
    numpyro = {"runs": runs(10, 10, 40), "warmup_cpu": [1.0] * 3, "compilation_cpu": 3.0}
    rows = tables.efficiency({"x": {"clgpn": runs(100, 140, 900), "numpyro": numpyro}})
    assert [row["Our lead, bulk"] for row in rows] == ["", "14×", "28×"]
    assert rows[0]["Bulk ESS a second"] == "70 (50–450)"


def test_leads_charge_each_side_as_they_say():
    ours = [{"bulk": 1200, "tail": 600, "cpu": 4.0, "sampling_cpu": 1.0}]
    chain = {"bulk": 60, "tail": 60, "cpu": 2.0}
    numpyro = {"runs": [chain], "warmup_cpu": [1.0], "compilation_cpu": 3.0}
    rows = tables.lead_totals({"x": {"clgpn": ours, "numpyro": numpyro}})
    assert [list(row.values())[1:] for row in rows] == [
        ["40×", "20×"],
        ["30×", "15×"],
        ["10×", "5×"],
    ]


def test_numpyro_pays_for_its_warm_up_and_one_compilation():
    numpyro = {"runs": runs(90, 120), "warmup_cpu": [1.0, 4.0], "compilation_cpu": 12.0}
    assert figures.rates(figures.with_overheads(numpyro)) == [10, 10]


def window(cpu, converged, overlap):
    run = {"cpu": 1.0, "converged": True, "modes": 1, "leading": 1.0}
    other = {"cpu": cpu, "converged": converged, "modes": 2, "leading": 0.6}
    return {
        "plain": {"runs": [run], "overlap": None},
        "persistent": {"runs": [run, other], "overlap": overlap},
    }


def test_the_panel_counts_failures_and_disagreements():
    panel = {"a": window(2.0, True, 0.99), "b": window(8.0, False, 0.7)}
    plain, persistent = (list(row.values()) for row in tables.panel_totals(panel))
    assert plain == ["Plain", "1 (1–1)", "2 of 2", "0 of 2", "–"]
    assert persistent == ["Persistent", "1.5 (1–8)", "2 of 2; 1 of 2", "2 of 4", "1 of 2"]
    row = tables.panel_windows(panel, "persistent")[1]
    assert list(row.values()) == ["b", "1, 8", "yes, **no**", "1, 2", "1.00, 0.60", "0.70"]
    assert figures.cost_ratios(panel) == [1, 2, 1, 8]


def test_each_part_names_its_own_machine(stored):
    entry = stored["waiting"]
    other = entry | {"machine": entry["machine"] | {"processor": "Abacus"}, "date": "1999-01-01"}
    text = page.render({"waiting": entry, "panel": other | {"result": {"a": window(1, 1, 1)}}})
    assert "| 1999-01-01 | 2 |" in text and "Machine 2: Abacus" in text


def test_only_a_full_run_on_an_idle_machine_goes_without_caution():
    clean = {name: {"quick": False, "other_load": 0.0, "code": "a"} for name in PARTS}
    assert page.cautions(clean) == []
    for flaw, words in (
        ({"quick": True}, "quick run"),
        ({"other_load": 0.9}, "other programs"),
        ({"code": "b"}, "different versions"),
    ):
        (caution,) = page.cautions(clean | {"panel": clean["panel"] | flaw})
        assert words in caution


def test_the_headline_quotes_only_a_full_run(stored):
    readme = "before\n<!-- speed -->\nstale\n<!-- /speed -->\nafter\n"
    for quick in True, False:
        text = page.with_headline(readme, {n: e | {"quick": quick} for n, e in stored.items()})
        assert text.startswith("before\n<!-- speed -->\n")
        assert text.endswith("\n<!-- /speed -->\nafter\n")
        assert "stale" not in text
        assert ("hourly wind takes" in text) != quick


def test_two_versions_are_shown_side_by_side(stored):
    own = stored["startup"]["result"]["This version"]
    slow = {"wall": 80.0, "cpu": 81.0}
    fits = {name: [run | {"converged": True} for run in runs(500)] for name in own["fits"]}
    result = {"This version": own, "Older": {"first": [slow], "later": [slow], "fits": fits}}
    assert list(tables.startup(result)[1].values()) == ["First", "Older", "80", "81"]
    assert list(tables.versions(result)[1].values())[1:] == ["Older", "2", "250", "120", "1 of 1"]
    text = page.render({"startup": stored["startup"] | {"result": result}})
    assert "The last release ran in turn" in text
