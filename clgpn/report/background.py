"""Share the writing of a report among the cores.

Drawing and saving hold Python's lock, so threads cannot overlap them. A forked copy of the process
can, and starts with every import in place. Off Linux, where forking is unsafe or absent, the same
jobs are done in turn.
"""

import gc
import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple, TypeVar

Result = TypeVar("Result")
Job = Callable[[Callable[[], Any]], Any]  # It is given a function that waits for its next input.
_PATIENCE_SECONDS = 10


class Helper(NamedTuple):
    """How to ``send`` a job its next input, and to ``wait`` for its result or raise its error."""

    send: Callable[[Any], None]
    wait: Callable[[], Any]


@contextmanager
def standing_by(job: Job, fork: bool) -> Iterator[Helper]:
    """Start a job in a second process, so that it can get ready before its inputs exist.

    With no second process, the inputs are kept, and waiting for the result does the job. A job
    that is still running when the context ends is stopped.
    """
    inputs: deque[Any] = deque()
    in_turn = Helper(inputs.append, partial(job, inputs.popleft))
    if not fork or sys.platform != "linux":
        yield in_turn
        return
    gc.freeze()  # A collection writes to every object, so the system would have to copy them all.
    (inbox, to_job), (from_job, outbox) = (multiprocessing.Pipe(duplex=False) for _ in range(2))
    process = multiprocessing.get_context("fork").Process(
        target=_answer, args=(job, inbox, outbox, (to_job, from_job))
    )
    try:
        # The system may be out of memory or of processes.
        with _interruptions(signal.SIG_BLOCK), inbox, outbox, suppress(OSError):
            process.start()
        forked = Helper(partial(_send, to_job), partial(_result, from_job))
        yield in_turn if process.pid is None else forked
    finally:
        to_job.close()
        from_job.close()
        if process.pid is not None:
            process.terminate()  # It is asked first, so that it can stop processes of its own.
            process.join(_PATIENCE_SECONDS)
            process.kill()
            process.join()


def share_out(jobs: Mapping[str, Callable[[], Result]], processes: int) -> dict[str, Result]:
    """Let this process and others each take the next job, and return every result by its name."""
    names = list(jobs)
    # A pipe with a byte for each job is a queue that needs no lock.
    reader, writer = os.pipe()
    os.write(writer, bytes(range(len(names))))
    os.close(writer)

    def work(_: object = None) -> dict[str, Result]:
        taken = (names[ticket[0]] for ticket in iter(partial(os.read, reader, 1), b""))
        return {name: jobs[name]() for name in taken}

    with ExitStack() as stack:
        stack.callback(os.close, reader)
        helpers = [stack.enter_context(standing_by(work, fork=True)) for _ in names[1:processes]]
        results = work()
        for helper in helpers:
            results |= helper.wait()
        return results


def _send(to_job: Connection, message: Any) -> None:
    with suppress(BrokenPipeError):  # The job has ended already, and its result will say why.
        to_job.send(message)


def _result(from_job: Connection) -> Any:
    try:
        value, error = from_job.recv()
    except EOFError:
        raise ChildProcessError(
            "a process that was drawing the report was killed. Try --threads 1."
        ) from None
    if error is not None:
        raise error
    return value


def _answer(job: Job, inbox: Connection, outbox: Connection, parents: Iterable[Connection]) -> None:
    for end in parents:
        end.close()  # Or a parent that died would leave this process waiting on a pipe.
    with suppress(BrokenPipeError, KeyboardInterrupt):
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is passed on by the parent.
        signal.signal(signal.SIGTERM, _interrupt_once)
        try:
            # The inbox closes before the answer goes, or each process could wait on the other.
            with inbox, _interruptions(signal.SIG_UNBLOCK):
                answer: tuple[Any, BaseException | None] = job(inbox.recv), None
        except BaseException as error:
            answer = None, error
        outbox.send(answer)


def _interrupt_once(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise KeyboardInterrupt


@contextmanager
def _interruptions(how: int) -> Iterator[None]:
    """Hold back Ctrl-C and ``kill``, or let them in. Python loses any that come during a fork."""
    before = signal.pthread_sigmask(how, {signal.SIGINT, signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
