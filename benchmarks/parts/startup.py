"""The whole command from an empty cache and then again, and plain fits, beside the last release.

The release is unpacked from the repository's history. Without that, this version is measured alone.
"""

import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.clock import stopwatch
from benchmarks.isolation import ROOT, two_at_a_time
from benchmarks.plan import RELEASE, Plan
from benchmarks.store import Step


class Version(NamedTuple):
    """The folder that holds a package, and a scratch folder for its kernels and its output."""

    root: Path
    scratch: Path

    def python(self, *arguments: str) -> str:
        """Run Python with this package on its path, and return what it prints."""
        variables = {"PYTHONPATH": str(self.root), "NUMBA_CACHE_DIR": str(self.scratch / "cache")}
        command = [sys.executable, "-P", *arguments]
        done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
        if done.returncode:
            raise ChildProcessError(f"python {' '.join(arguments)} failed: {done.stderr.strip()}")
        return done.stdout


def measure(plan: Plan, step: Step) -> dict[str, Any]:
    """Return each version's first run, its later ones, and its fits by series."""
    return step("clgpn fit --example", partial(_side_by_side, plan))


def _side_by_side(plan: Plan) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        roots = {"This version": ROOT} | _release(folder / "release")
        versions = {label: Version(roots[label], folder / str(i)) for i, label in enumerate(roots)}
        for root in roots.values():
            compileall.compile_dir(root / "clgpn", quiet=1)  # as an installation would
        # The versions take turns, so that a drift in the machine's speed falls on both.
        turns = [
            {label: _command(version, turn) for label, version in versions.items()}
            for turn in range(1 + plan.later_runs)
        ]
        # The fits run at once, for the same reason.
        fits = two_at_a_time([partial(_fits, version, plan) for version in versions.values()])
        return {
            label: {"first": [turns[0][label]], "later": [turn[label] for turn in turns[1:]]}
            | {"fits": own}
            for label, own in zip(versions, fits, strict=True)
        }


def _release(folder: Path) -> dict[str, Path]:
    archive = folder.with_suffix(".zip")
    command = ["git", "archive", f"--output={archive}", RELEASE, "clgpn"]
    if not shutil.which("git") or subprocess.run(command, cwd=ROOT, capture_output=True).returncode:
        print(f"  git has no commit {RELEASE}: measuring this version alone", file=sys.stderr)
        return {}
    shutil.unpack_archive(archive, folder)
    return {"Last release": folder}


def _command(version: Version, turn: int) -> dict[str, float]:
    before = os.times()
    with stopwatch() as elapsed:
        version.python("-m", "clgpn", "fit", "--example", "--out", str(version.scratch / str(turn)))
    after = os.times()
    cpu = after.children_user + after.children_system
    return {"wall": elapsed.wall, "cpu": cpu - before.children_user - before.children_system}


def _fits(version: Version, plan: Plan, _core: int) -> dict[str, Any]:
    """The script takes the first core, so that drift in its speed falls on both versions alike."""
    script = ROOT / "benchmarks" / "peers" / "release.py"
    arguments = json.dumps([plan.release_seeds, plan.fit_options])
    result = json.loads(version.python(str(script), arguments))
    if not Path(result["package"]).is_relative_to(version.root):
        raise ValueError(f"{result['package']} was measured in place of {version.root}")
    return result["fits"]
