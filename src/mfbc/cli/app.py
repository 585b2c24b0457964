"""The table of commands, and the handling of errors and signals: a status and at most one message."""

import os
import shlex
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from itertools import takewhile
from typing import NoReturn

import click

from mfbc._version import __version__
from mfbc.cli.betweenness import betweenness_command
from mfbc.cli.centrality import centrality_command
from mfbc.cli.commands import Group
from mfbc.cli.compile import compile_command
from mfbc.cli.generate import rmat_command, uniform_command
from mfbc.cli.info import info_command
from mfbc.cli.options import NO_MPI
from mfbc.cli.plan import plan_command
from mfbc.cli.removal import communities_command, dismantle_command
from mfbc.cli.terminal import Silence, discard, say
from mfbc.cli.tune import tune_command
from mfbc.errors import InputError
from mfbc.mpi.launcher import NO_MPI_VARIABLE, launch, rank_variable

EXIT_BAD_INPUT = 2
EXIT_SIGNAL_BASE = 128  # A run that a signal stops exits with this plus the signal's number.
MPI_COMMANDS = ("betweenness", "centrality", "tune")  # The others never communicate.
# Open MPI kills all ranks as soon as one fails. The others wait this long for rank 0 to say why they did.
REPORT_SECONDS = 3
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


app = Group(
    "Exact betweenness centrality, fast. Start with: mfbc betweenness FILE",
    {
        "betweenness": betweenness_command,
        "centrality": centrality_command,
        "communities": communities_command,
        "dismantle": dismantle_command,
        "info": info_command,
        "plan": plan_command,
        "tune": tune_command,
        "compile": compile_command,
        "generate": Group("Write a seeded random graph.", {"rmat": rmat_command, "uniform": uniform_command}),
    },
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
click.version_option(__version__, message="mfbc %(version)s", help="Show the version.")(app)


def run(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status. Under MPI only rank 0 prints."""
    with _mpi_switch(arguments), _standard_streams(), _plain_warnings(), _stop_signals() as received:
        status = _dispatch(arguments)
        if status == EXIT_BAD_INPUT and launch().rank and rank_variable() == "OMPI_COMM_WORLD_RANK":
            _wait_for_the_report()
        if received:
            say("Stopped.")
            return EXIT_SIGNAL_BASE + received[0]
        return status


def _dispatch(arguments: Sequence[str]) -> int:
    """Run the command that `arguments` name, and turn its exceptions into an exit status."""
    try:
        if arguments and arguments[0] not in app.commands and os.path.isfile(arguments[0]):
            raise InputError(f"a command comes first, as in: mfbc betweenness {shlex.join(arguments)}")
        with app.make_context("mfbc", list(arguments)) as context:
            app.invoke(context)
        return 0
    except click.exceptions.Exit as end:
        return end.exit_code
    except click.ClickException as error:
        error.show()
    except BrokenPipeError:
        discard(sys.stdout)
        return 0  # The reader closed the pipe on purpose, as `head` does.
    except KeyboardInterrupt:
        return EXIT_SIGNAL_BASE + signal.SIGINT
    except InputError as error:
        say(f"Error: {error}")
    except MemoryError:
        say("Error: there is not enough memory; try a smaller --memory, or more ranks under mpiexec")
    return EXIT_BAD_INPUT


def _wait_for_the_report() -> None:
    """Give rank 0 time to print an error, unless MPI joins the ranks: then its finalisation waits."""
    mpi = sys.modules.get("mpi4py.MPI")
    if not (mpi and mpi.Is_initialized() and mpi.COMM_WORLD.size > 1):
        with suppress(KeyboardInterrupt):
            time.sleep(REPORT_SECONDS)


@contextmanager
def _mpi_switch(arguments: Sequence[str]) -> Iterator[None]:
    """Turn MPI off for `--no-mpi`, and for a command that needs none where srun set up none.

    This comes before parsing, because it decides which processes report a bad command line.
    """
    asked = NO_MPI in takewhile(lambda argument: argument != "--", arguments)
    needless = rank_variable() == "SLURM_PROCID" and not any(name in MPI_COMMANDS for name in arguments[:1])
    with ExitStack() as stack:
        if asked or needless:
            if NO_MPI_VARIABLE in os.environ:
                stack.callback(os.environ.update, {NO_MPI_VARIABLE: os.environ[NO_MPI_VARIABLE]})
            stack.callback(os.environ.pop, NO_MPI_VARIABLE)
            os.environ[NO_MPI_VARIABLE] = "1"
        yield


@contextmanager
def _standard_streams() -> Iterator[None]:
    """Silence the output of every rank but 0, and make closed streams safe to write to."""
    with ExitStack() as stack:
        for stream, redirect in ((sys.stdout, redirect_stdout), (sys.stderr, redirect_stderr)):
            if launch().rank or stream is None:  # A stream that was closed at start-up is None.
                stack.enter_context(redirect(stack.enter_context(Silence(stream))))
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(errors="backslashreplace")  # The terminal's encoding may lack a letter.
        yield


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print each warning as one line, without its source location."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *place, **more: say(f"Warning: {message}")
        yield


@contextmanager
def _stop_signals() -> Iterator[list[int]]:
    """Treat every stop signal as Ctrl-C, so that checkpoints are saved and no partial file is left.

    The yielded list collects the numbers of the signals received.
    """
    received: list[int] = []

    def stop(number: int, frame: object) -> NoReturn:
        received.append(number)
        raise KeyboardInterrupt

    with ExitStack() as stack:
        for number in STOP_SIGNALS if threading.current_thread() is threading.main_thread() else ():
            if signal.getsignal(number) is not signal.SIG_IGN:  # Keep ignoring it, as nohup asks.
                stack.callback(signal.signal, number, signal.signal(number, stop))
        yield received
