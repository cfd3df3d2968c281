"""Showing how far a run has come."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

_LOG_EVERY_S = 30


def plain_console(quiet: bool = False) -> Console:
    """On standard error. Users' text is never taken for markup."""
    return Console(
        stderr=True, quiet=quiet, markup=False, highlight=False, emoji=False, soft_wrap=True
    )


@contextmanager
def progress(console: Console, done: int, runs: int) -> Iterator[Callable[[int], None]]:
    """A bar with the time left. A log file gets a line now and then instead."""
    columns = (
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        "runs,",
        bars.TimeRemainingColumn(),
        "left",
    )
    bar = bars.Progress(
        *columns,
        console=console,
        transient=True,
        disable=not console.is_terminal or console.quiet,
        refresh_per_second=2,
        speed_estimate_period=600,
    )
    task, logged = bar.add_task("", total=runs, completed=done), time.monotonic()

    def advance(count: int) -> None:
        nonlocal logged
        bar.advance(task, count)
        if bar.disable and time.monotonic() - logged > _LOG_EVERY_S:
            logged, state = time.monotonic(), bar.tasks[0]
            left = f", about {state.time_remaining:,.0f} s left" if state.time_remaining else ""
            console.print(f"{state.completed:,.0f} of {runs:,} runs{left}")

    with bar:
        yield advance
