"""Jobs in forked processes: their results, their errors and their end."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from functools import partial

import pytest

from clgpn.report.background import share_out, standing_by
from clgpn.storage.atomic import atomic_write

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the jobs are done in turn"),
    pytest.mark.filterwarnings("ignore:This process .* is multi-threaded"),
]


@pytest.mark.parametrize(("processes", "expected"), [(1, 1), (2, 2), (9, 3)])
def test_every_job_is_done_by_as_many_processes_as_asked(processes, expected):
    together, started = multiprocessing.Barrier(expected), set()

    def job(name):
        if os.getpid() not in started:  # Each process holds its first job until all have one.
            started.add(os.getpid())
            together.wait(60)
        return name * 1_000_000, os.getpid()

    results = share_out({name: partial(job, name) for name in "abc"}, processes)
    assert {name: text for name, (text, _) in results.items()} == {n: n * 1_000_000 for n in "abc"}
    assert len({pid for _, pid in results.values()}) == expected


def test_an_error_in_another_process_reaches_the_caller():
    together, caller = multiprocessing.Barrier(2), os.getpid()

    def fill_the_disk():
        together.wait(60)
        if os.getpid() != caller:
            raise OSError(28, "No space left on device", "fit.nc")

    with pytest.raises(OSError, match="No space.*fit.nc"):
        share_out({"one": fill_the_disk, "other": fill_the_disk}, 2)


@pytest.mark.parametrize("where", ["forked", "not asked to fork", "darwin", "win32"])
def test_a_job_gets_its_inputs_in_order(where, monkeypatch):
    if where in ("darwin", "win32"):
        monkeypatch.setattr(sys, "platform", where)

    def job(receive):
        shared = share_out({"first": lambda: 1, "late": lambda: len(receive())}, 2)
        return shared, receive(), os.getpid()

    with standing_by(job, fork=where != "not asked to fork") as helper:
        helper.send("a" * 1_000_000)
        helper.send("b")
        shared, second, pid = helper.wait()
    assert (shared, second) == ({"first": 1, "late": 1_000_000}, "b")
    assert (pid != os.getpid()) == (where == "forked")


def test_a_job_that_fails_before_its_input_blocks_nothing():
    def job(receive):
        raise ImportError("no matplotlib" + " " * 1_000_000)

    with standing_by(job, fork=True) as helper, pytest.raises(ImportError, match="no matplotlib"):
        helper.send("a" * 1_000_000)
        helper.wait()


def test_a_process_that_is_killed_is_reported():
    with (
        standing_by(lambda _: signal.raise_signal(signal.SIGKILL), fork=True) as helper,
        pytest.raises(ChildProcessError, match="killed"),
    ):
        helper.send("a" * 1_000_000)
        helper.wait()


def test_a_waiting_process_ends_quietly_when_its_parent_is_killed():
    code = """
import signal
from clgpn.report.background import standing_by
with standing_by(lambda receive: receive(), fork=True):
    signal.raise_signal(signal.SIGKILL)
"""
    # This returns only once both processes have closed their output.
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=60)
    assert (run.returncode, run.stderr) == (-signal.SIGKILL, b"")


def test_an_interruption_leaves_no_process_and_no_half_written_file(tmp_path):
    before, begun = set(multiprocessing.active_children()), multiprocessing.Semaphore(0)

    def write_for_ever(_):
        with atomic_write(tmp_path / "fit.nc", overwrite=False) as path:
            path.write_text("half")
            begun.release()
            while True:
                time.sleep(0.01)

    with pytest.raises(KeyboardInterrupt), standing_by(write_for_ever, fork=True):
        assert begun.acquire(timeout=60) and list(tmp_path.iterdir())
        raise KeyboardInterrupt
    assert set(multiprocessing.active_children()) <= before
    assert not list(tmp_path.iterdir())


def test_the_job_is_still_done_if_the_system_refuses_a_process(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    with standing_by(lambda _: os.getpid(), fork=True) as helper:
        assert helper.wait() == os.getpid()


def test_an_interruption_during_the_fork_is_not_lost():
    code = """
import os, signal
from clgpn.report.background import standing_by
signal.signal(signal.SIGTERM, signal.default_int_handler)
os.register_at_fork(after_in_parent=lambda: os.kill(os.getpid(), signal.SIGTERM))
try:
    with standing_by(id, fork=True):
        print("carried on")
except KeyboardInterrupt:
    print("interrupted")
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("interrupted\n", "")
