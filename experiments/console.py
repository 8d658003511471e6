"""Progress on standard error, and results on standard output."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from experiments.report.content import Report

STDERR = Console(stderr=True)


@contextmanager
def progress_bar(title: str, total: int, done: int = 0) -> Iterator[Callable[[], None]]:
    """A bar with the time left, and the function that moves it on. A log file gets a line now and then."""
    columns = (
        progress.TextColumn("{task.description:<24}"),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("left"),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=STDERR, speed_estimate_period=600, refresh_per_second=2) as bar:
        task, logged = bar.add_task(title, total=total, completed=done), time.monotonic()

        def advance() -> None:
            nonlocal logged
            bar.advance(task)
            state = bar.tasks[0]
            if not STDERR.is_terminal and time.monotonic() - logged > 15 and state.time_remaining:
                STDERR.print(f"{title}: {state.percentage:.0f}%, {state.time_remaining:.0f} s left")
                logged = time.monotonic()

        yield advance


def print_report(report: Report, path: Path) -> None:
    console = Console(highlight=False, markup=False)
    # A table is never squeezed to fit: a number cut short would mislead.
    unbounded = Console(width=1000)
    for table in report.tables:
        if table.headline:
            shown = table.formatted()
            grid = Table(table.name, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
            for column in shown.columns:
                grid.add_column(Text(str(column)), justify="right")
            for name, row in shown.iterrows():
                grid.add_row(Text(str(name)), *map(Text, row))
            unbounded.print(grid)
    for paragraph in report.finding:
        console.print(paragraph, end="\n\n")
    console.print(f"Report: {path}", soft_wrap=True)
