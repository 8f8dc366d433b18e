"""Default persistent fits of the panel's windows, beside NumPyro on the same likelihood."""

from itertools import islice
from typing import Any

from benchmarks.parts.comparison import compare
from benchmarks.plan import Plan
from benchmarks.series import PANEL
from benchmarks.store import Step


def measure(plan: Plan, step: Step) -> dict[str, Any]:
    """Return each method's results, by window."""
    return compare(plan, step, tuple(islice(PANEL, plan.windows)), ("numpyro",), persistence=True)
