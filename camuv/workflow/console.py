"""Messages about the run itself, and the signals that stop it."""

import re
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from camuv.errors import InputError
from camuv.report.next_command import shell_line as shell_line
from camuv.workflow.credentials import hide

FAULT = 1
MISTAKE = 2

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Terminated(KeyboardInterrupt):
    """SIGTERM, raised so that it unwinds exactly as Ctrl-C does."""


def say(message: str) -> None:
    """Print to standard error, with no password and nothing that a terminal would obey."""
    with suppress(OSError):
        print(_CONTROL.sub(lambda code: repr(code[0])[1:-1], hide(message)), file=sys.stderr)


def describe(error: BaseException) -> str:
    """What went wrong, in a line."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Lower memory_mb or n_jobs, or use fewer rows or columns."
    if isinstance(error, OSError) and error.filename:
        return f"{error.strerror}: '{error.filename}'."
    return f"{type(error).__name__}: {error}"


@contextmanager
def sigterm_as_interrupt() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def terminate(number: int, frame: FrameType | None) -> None:
        raise Terminated

    before = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
