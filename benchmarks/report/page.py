"""Write the Performance page, the README's headline and the printed summary."""

import re
import textwrap
from pathlib import Path
from statistics import median

import jinja2

from benchmarks.plan import PARTS
from benchmarks.report import figures, tables
from benchmarks.report.figures import Record, markdown, number, speedup

_TEMPLATE = Path(__file__).with_name("performance.md.jinja")
_HEADLINE = re.compile(r"(?<=<!-- speed -->\n).*?(?=<!-- /speed -->)", re.DOTALL)
_BUSY_CORES = 0.15


def render(stored: Record) -> str:
    """Return the page for the stored parts, which need not be all of them."""
    environment = jinja2.Environment(
        undefined=jinja2.StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.filters |= {"table": markdown, "number": number, "spread": figures.spread}
    results = {name: stored[name]["result"] if name in stored else None for name in PARTS}
    text = environment.from_string(_TEMPLATE.read_text(encoding="utf-8")).render(
        **results,
        parts=PARTS,
        stored=stored,
        tables=tables,
        figures=figures,
        cautions=cautions(stored),
        machines=_machines(stored),
    )
    return re.sub(r"\n{3,}", "\n\n", text)


def summary(stored: Record) -> str:
    """Return the headline for a terminal, with any reasons to distrust it."""
    return "\n".join([textwrap.fill(_headline(stored), 100), *cautions(stored)])


def cautions(stored: Record) -> list[str]:
    """Return a sentence for each way in which the stored results fall short of one clean run."""
    flaws = {
        "From a quick run, which tests the machinery with tiny fits and measures nothing": [
            name for name, entry in stored.items() if entry["quick"]
        ],
        "Measured while other programs were using the processor": [
            name for name, entry in stored.items() if entry["other_load"] > _BUSY_CORES
        ],
        "Not measured": [name for name in PARTS if name not in stored],
    }
    sentences = [f"{flaw}: {', '.join(names)}." for flaw, names in flaws.items() if names]
    if len({entry["code"] for entry in stored.values()}) > 1:
        sentences.append("The parts were measured on different versions of the code.")
    return sentences


def with_headline(readme: str, stored: Record) -> str:
    """Replace what stands between ``<!-- speed -->`` and ``<!-- /speed -->``."""
    return _HEADLINE.sub(lambda _: textwrap.fill(_headline(stored), 100) + "\n", readme)


def _headline(stored: Record) -> str:
    full = {name: entry["result"] for name, entry in stored.items() if not entry["quick"]}
    sentences = []

    def wall(runs: list[Record]) -> str:
        return number(median(run["wall"] for run in runs), 2)

    def extent(part: str, peer: str) -> str:
        each = [speedup(own["clgpn"], own[peer]["runs"]) for own in full[part].values()]
        return " to ".join(dict.fromkeys(number(end(each), 2) for end in (min, max)))

    if "waiting" in full:
        takes = {case["model"]: wall(case["runs"]) for case in full["waiting"]}
        sentences.append(
            f"On {stored['waiting']['machine']['cores']} cores, a default fit of the example's "
            f"year of hourly wind takes {takes['Plain']} s, {takes['Persistent']} s with "
            f"persistence, and {takes['Full']} s under the full model."
        )
    if "startup" in full:
        first, later = (wall(full["startup"]["This version"][run]) for run in ("first", "later"))
        sentences.append(
            f"The command, with its report, takes {later} s, and {first} s the first time."
        )
    if "comparison" in full:
        sentences.append(
            f"A plain fit gives {extent('comparison', 'paper')} times the effective draws per CPU "
            f"second of the paper's sampler, and {extent('comparison', 'numpyro')} times NumPyro's."
        )
    if "persistent" in full:
        leads = map(figures.numpyro_leads, full["persistent"].values())
        sampling, whole, uneven = map(median, zip(*(each.values() for each in leads), strict=True))
        sentences.append(
            f"With persistence the median lead over NumPyro is {number(sampling, 2)} times while "
            f"sampling, {number(whole, 2)} times with each side's set-up counted, and "
            f"{number(uneven, 2)} times with only ours."
        )
    return " ".join([*sentences, "[Performance](book/performance.md) says how speed is measured."])


def _machines(stored: Record) -> list[Record]:
    """List the machines that measured the parts. Normally there is one."""
    machines = [entry["machine"] for entry in stored.values()]
    return [machine for i, machine in enumerate(machines) if machine not in machines[:i]]
