"""Output for people: messages on standard error, and tables.

Text may come from a file, so it is escaped and never interpreted as markup or as terminal control codes.
"""

import io
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import groupby
from typing import BinaryIO, TextIO

from mfbc.errors import InputError
from mfbc.runtime.files import write_errors_explained
from mfbc.runtime.screen import printable

BAR_WIDTH = 24
COLUMN_GAP = 2


class Silence(io.TextIOWrapper):
    """The null device, in place of the standard stream `silenced`."""

    def __init__(self, silenced: TextIO | None) -> None:
        super().__init__(io.FileIO(os.devnull, "w"), errors="ignore")
        self.silenced = silenced


def unsilence_messages() -> None:
    """Let this rank's messages through for the rest of the command."""
    sys.stderr = getattr(sys.stderr, "silenced", None) or sys.stderr


def say(message: object) -> None:
    """Write a message to standard error. If that is a closed pipe, drop the message and go on."""
    try:
        print(*map(printable, str(message).split("\n")), sep="\n", file=sys.stderr, flush=True)
    except OSError:
        discard(sys.stderr)


def print_facts(facts: Iterable[tuple[str, object]], file: TextIO | None = None, width: int = 0) -> None:
    """Print names and values in two columns, by default on standard output."""
    facts = list(facts)
    width = max(width, *(len(name) for name, _ in facts))
    for name, value in facts:
        print(f"{name:<{width}}  {printable(value)}".rstrip(), file=file, flush=True)


def print_ranking(
    texts: dict[str, list[str]], numbers: dict[str, list[str]], bar_fractions: Sequence[float] | None
) -> None:
    """Print a numbered table of texts and numbers. Each row may get a bar, that fraction of the full width.

    Columns of numbers that do not fit go on in further tables, each of which repeats the texts.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def table_of(names: list[str]) -> Table:
        table = Table(box=box.SIMPLE_HEAD, padding=(0, 0, 0, 1), pad_edge=False)
        table.add_column("#", justify="right", style="dim", no_wrap=True)
        for name in texts:
            table.add_column(Text(printable(name)), overflow="fold")
        for name in names:
            table.add_column(Text(name), justify="right", no_wrap=True)
        for rank, row in enumerate(zip(*texts.values(), *map(numbers.__getitem__, names), strict=True), 1):
            table.add_row(Text(str(rank)), *(Text(printable(cell)) for cell in row))
        return table

    console = Console(highlight=False)
    text_width = min(console.measure(table_of([])).maximum, console.width // 2)  # Longer texts are folded.
    widths = {name: max(map(len, [name, *cells])) + COLUMN_GAP for name, cells in numbers.items()}
    for names in _wrapped(widths, console.width - text_width):
        table = table_of(names)
        bar_width = min(BAR_WIDTH, console.width - console.measure(table).maximum - 3)
        if bar_fractions is not None and bar_width >= BAR_WIDTH // 3 and not console.options.ascii_only:
            table.add_column(style="cyan")
            table.columns[-1]._cells = ["━" * round(bar_width * fraction) for fraction in bar_fractions]
        console.print(table)


def _wrapped(widths: dict[str, int], room: int) -> list[list[str]]:
    """Cut the headings into runs whose widths fit the room.

    Those with one stem, such as "reach_400" and "reach_800", stay together if a run can hold them.
    """
    runs: list[list[str]] = [[]]
    for _, family in groupby(widths, lambda name: name.partition("_")[0]):
        names = list(family)
        for unit in [names] if sum(map(widths.__getitem__, names)) <= room else [[name] for name in names]:
            if runs[-1] and sum(widths[name] for name in runs[-1] + unit) > room:
                runs.append([])
            runs[-1] += unit
    return runs


@contextmanager
def standard_output() -> Iterator[BinaryIO]:
    """Yield standard output as a binary stream. A write error is reported as it is for a file.

    This is the real stream even on a rank whose messages are silenced.
    """
    stream = getattr(sys.stdout, "silenced", None) or sys.stdout
    try:
        with write_errors_explained("standard output"):
            yield stream.buffer
            stream.buffer.flush()
    except (BrokenPipeError, InputError):
        discard(stream)
        raise


def discard(stream: TextIO) -> None:
    """Redirect a broken stream to the null device, or Python's flush at exit would fail again."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
