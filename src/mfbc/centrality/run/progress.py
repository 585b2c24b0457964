"""Progress reporting: a bar in a terminal or a notebook, lines in a log, or the caller's function."""

import logging
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from time import monotonic
from typing import Any, ClassVar

from mfbc.errors import InputError
from mfbc.runtime.screen import in_notebook, is_terminal

Update = Callable[[float, float], object]  # Takes the work done and the total.
Progress = bool | Update | None  # The `progress` argument of the public functions.

QUIET_SECONDS = 0.5  # A run shorter than this shows no bar unless asked to.
COMPILING = "Compiling kernels for this processor; later runs reuse them."


@contextmanager
def show_progress(progress: Progress, label: str) -> Iterator[Update]:
    """Show progress during the block. Yield `update(done, total)`, for one thread to call often.

    `progress` is None for a bar only in a terminal or a notebook, True or False to force it on or off,
    or a function that receives the updates.
    """
    if callable(progress):
        yield progress
        return
    if progress not in (None, True, False):
        raise InputError(f"progress must be True, False, None or a function(done, total), not {progress!r}")
    display_type: type[_Display] | None = None
    if in_notebook():
        display_type = _Notebook
    elif is_terminal(sys.stderr):
        display_type = _Terminal
    elif progress:
        display_type = _Log
    if display_type is None or (progress is not None and not progress):
        yield lambda done, total: None
        return
    display = display_type(label, 0 if progress else QUIET_SECONDS)
    with display.cleanup, compile_notice(display.say):
        yield display.update


def format_seconds(seconds: float) -> str:
    """Format a duration in at most two units: "0.25 s", "3 min 20 s", "2 h 5 min"."""
    if seconds < 10:
        return f"{seconds:.2f} s"
    whole = round(seconds)
    for large, size, small, step in (("d", 86400, "h", 3600), ("h", 3600, "min", 60), ("min", 60, "s", 1)):
        if whole >= size:
            return f"{whole // size:,} {large} {whole % size // step} {small}"
    return f"{whole} s"


class _Display:
    """The base of the progress displays. It limits the rate of drawing, and estimates the time left."""

    period: ClassVar[float]  # Seconds between two drawings.

    def __init__(self, label: str, delay: float) -> None:
        self.label = label
        self.cleanup = ExitStack()
        self.next_draw = monotonic() + delay
        self.start: tuple[float, float] | None = None  # (time, done) at the first update with done > 0.

    def update(self, done: float, total: float) -> None:
        now = monotonic()
        # The rate is measured from the first nonzero count, which leaves out compilation and resumed work.
        if self.start is None and done > 0:
            self.start = now, done
        if now < self.next_draw:
            return
        self.next_draw = now + self.period
        fraction = min(done / total, 1) if total > 0 else 0
        status = f"{int(fraction * 100):3d}%"
        if self.start and self.start[1] < done < total:
            # time left = work left / rate
            left = (total - done) * (now - self.start[0]) / (done - self.start[1])
            status += f"  {format_seconds(left) if left >= 10 else f'{int(left) + 1} s'} left"
        self.draw(fraction, status)

    def draw(self, fraction: float, status: str) -> None:
        raise NotImplementedError

    def say(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)


class _Log(_Display):
    """Plain lines on standard error, for output that goes to a file."""

    period = 10.0

    def draw(self, fraction: float, status: str) -> None:
        self.say(f"{self.label} {status}")


class _Terminal(_Display):
    """A Rich progress bar on standard error, which is erased at the end."""

    period = 0.1
    bar: Any = None

    def draw(self, fraction: float, status: str) -> None:
        if self.bar is None:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TextColumn

            bar = Progress(
                TextColumn("{task.description}", markup=False),
                BarColumn(complete_style="cyan"),
                TextColumn("{task.fields[status]}"),
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self.task = bar.add_task(self.label, total=1, status=status)
            self.bar = self.cleanup.enter_context(bar)
            bar.console.show_cursor()  # A run that is killed or suspended must not leave it hidden.
        self.bar.update(self.task, completed=fraction, status=status, refresh=True)

    def say(self, message: str) -> None:
        if self.bar is None:
            super().say(message)
        else:
            self.bar.console.out(message, highlight=False)


class _Notebook(_Display):
    """An HTML progress element that is replaced in place, which needs no widgets."""

    period = 0.25
    handle: Any = None

    def draw(self, fraction: float, status: str) -> None:
        from html import escape

        bar = f'<progress value="{fraction:.3f}" style="width: 20em; vertical-align: middle"></progress>'
        content = {"text/html": f"{escape(self.label)} {bar} {status}", "text/plain": status}
        if self.handle is None:
            self.handle = sys.modules["IPython.display"].display(content, raw=True, display_id=True)
            self.cleanup.callback(self.handle.update, {"text/html": "", "text/plain": ""}, raw=True)
        else:
            self.handle.update(content, raw=True)

    def say(self, message: str) -> None:
        sys.stdout.write(message + "\n")  # A notebook paints standard error red.


class _CompileListener(logging.Handler):
    """A log handler that tells the newest listener of the first compilation in this process."""

    def __init__(self) -> None:
        super().__init__()
        self.listeners: list[Callable[[str], None]] = []
        self.said = False
        self.restore = ExitStack()

    def emit(self, record: logging.LogRecord) -> None:
        if not self.said:
            self.said = True
            for say in self.listeners[-1:]:
                say(COMPILING)

    def attach(self, logger: logging.Logger) -> None:
        """Start handling the logger's records. Closing `restore` undoes every change to it."""
        logger.addHandler(self)
        self.restore.callback(logger.removeHandler, self)
        if not logger.isEnabledFor(logging.INFO):
            # Enable the records for this handler only: the program's own handlers did not ask for them.
            self.restore.callback(logger.setLevel, logger.level)
            self.restore.callback(setattr, logger, "propagate", logger.propagate)
            logger.setLevel(logging.INFO)
            logger.propagate = False


_listener = _CompileListener()
_listener_lock = threading.Lock()
# Hold the lock across a fork, so that the child does not inherit it locked by a thread that it lacks.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_listener_lock.acquire,
        after_in_parent=_listener_lock.release,
        after_in_child=_listener_lock.release,
    )


@contextmanager
def compile_notice(say: Callable[[str], None]) -> Iterator[None]:
    """Within this block, call `say` with a message if kernels are compiled, at most once a process."""
    with _listener_lock:
        if not _listener.listeners:
            _listener.attach(logging.getLogger("mfbc.compile"))
        _listener.listeners.append(say)
    try:
        yield
    finally:
        with _listener_lock:
            _listener.listeners.remove(say)
            if not _listener.listeners:
                _listener.restore.close()
