"""All that is printed goes through here: once under MPI, and with users' text never read as markup."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..launcher import launched_rank


def is_first_rank() -> bool:
    return launched_rank() == 0


def console(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="replace")
    width = None if stream.isatty() else 200
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width, quiet=not is_first_rank())


def say(text: str) -> None:
    console().print(text, soft_wrap=True)


def _labelled(output: Console, label: str, style: str, lines: Iterable[str]) -> None:
    for line in lines:
        output.print(Text.assemble((f"{label}: ", style), line), soft_wrap=True)


def warn(warnings: Iterable[str]) -> None:
    _labelled(console(stderr=True), "warning", "bold yellow", warnings)


def report_failure(label: str, message: str) -> None:
    """Without MPI running, the launcher may end the first rank before it speaks; then every rank does."""
    output = console(stderr=True)
    output.quiet = output.quiet and "mpi4py.MPI" in sys.modules
    _labelled(output, label, "bold red", message.splitlines())


def table(rows: Iterable[Sequence[Any]], headings: Sequence[str] = ()) -> None:
    grid = Table(*headings, box=None, show_header=bool(headings), pad_edge=False, padding=(0, 2, 0, 0))
    for first, *others in rows:
        grid.add_row(Text(str(first), "" if headings else "bold"), *(Text(str(cell)) for cell in others))
    output = console()
    for line in output.render_lines(grid, pad=False):
        text = Text.assemble(*((segment.text, segment.style or "") for segment in line))
        text.rstrip()
        output.print(text, soft_wrap=True)


@contextmanager
def status(quiet: bool = False) -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal, and a line for each stage in a batch job's log."""
    output = console(stderr=True)
    if quiet or output.quiet:
        yield lambda _: None
    elif output.is_terminal:
        with output.status("Starting") as spinner:
            yield lambda text: spinner.update(Text(text))
    else:
        yield lambda text: print(text, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(what: str, quiet: bool = False) -> Iterator[Callable[[float, float], None]]:
    """Called with the amount done and the total. In a batch job's log it prints a line for each twentieth."""
    output = console(stderr=True)
    if quiet or output.quiet:
        yield lambda done, total: None
    elif output.is_terminal:
        from rich import progress

        columns = (
            progress.TextColumn(what),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
        )
        with progress.Progress(*columns, console=output, transient=True) as bar:
            task = bar.add_task(what, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
    else:
        yield _ProgressLog(what)


class _ProgressLog:
    def __init__(self, what: str) -> None:
        self._what, self._shown = what, -1
        self._first: tuple[float, float] | None = None

    def __call__(self, done: float, total: float) -> None:
        began, already = self._first = self._first or (time.monotonic(), done)
        if (twentieth := int(20 * done / total)) > self._shown:
            self._shown = twentieth
            left = (
                f", about {(time.monotonic() - began) * (total - done) / (done - already):.0f} s left"
                if already < done < total
                else ""
            )
            print(f"{self._what}: {done:.6g} of {total:.6g}{left}", file=sys.stderr, flush=True)


def print_json(content: Any) -> None:
    if is_first_rank():
        print(json.dumps(content, indent=2))
