"""Progress on standard error, and results on standard output."""

import textwrap
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich import box, progress
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from experiments.report import content
from experiments.report.content import Report, Shown

STDERR = Console(stderr=True)
WIDTH = 100
_GAP = 2
"""Between two columns of a table."""


@contextmanager
def progress_bar(title: str, total: int, done: int = 0) -> Iterator[Callable[[], None]]:
    """A bar with the time left, and the function that moves it on. A log file gets a line now and then."""
    columns = (
        progress.TextColumn("{task.description:<28}"),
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


def print_report(report: Report, path: Path, banners: Sequence[str] = ()) -> None:
    """The finding and the short tables."""
    print_tables([*report.leading_tables, *report.short_tables], banners, report.finding)
    print(f"Report: {path}")


def print_tables(tables: Sequence[content.Table], banners: Sequence[str] = (), finding: Sequence[str] = ()) -> None:
    """Their short columns, after any paragraphs, in at most `WIDTH` columns."""
    console = Console(highlight=False, markup=False, emoji=False)
    console.width = min(console.width, WIDTH) if console.is_terminal else WIDTH

    def paragraph(text: str, style: str | None = None, end: str = "\n\n") -> None:
        console.print(textwrap.fill(text, console.width, break_on_hyphens=False), style=style, end=end)

    for banner in banners:
        paragraph(banner, "bold yellow")
    for text in finding:
        paragraph(text)
    for table in tables:
        shown = table.as_text(short=True)
        is_cut = len(shown.rows) < len(table.frame) and table.rest is None
        part = f" ({len(shown.rows)} of {len(table.frame)} rows)" * is_cut
        paragraph(f"{table.title}{part}:", "bold", end="\n")
        for grid in _grids(shown, console.width):
            console.print(grid)
    if any(not table.leads for table in tables):
        paragraph("A figure after ± is one standard error.")


def _grids(shown: Shown, width: int) -> Iterator[Table]:
    """The table in as many parts as the width needs. Names and headings wrap, and a number is never cut short."""
    longest_name = max(cell_len(name) for name in [shown.headings[0], *dict(shown.rows)])
    room = width - min(longest_name, width // 4) - _GAP
    parts: list[dict[int, int]] = [{}]
    for position, heading in enumerate(shown.headings[1:]):
        texts = [*heading.split(), *(str(cells[position]) for _, cells in shown.rows)]
        needed = max(12, *map(cell_len, texts))
        if parts[-1] and sum(size + _GAP for size in [*parts[-1].values(), needed]) > room:
            parts.append({})
        parts[-1][position] = needed
    for widths in parts:
        name_width = min(longest_name, width - sum(size + _GAP for size in widths.values()) - _GAP)
        grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 0, 0, 1))
        grid.add_column(Text(shown.headings[0]), width=name_width, overflow="fold")
        for position, size in widths.items():
            grid.add_column(Text(shown.headings[position + 1]), justify="right", width=size, overflow="fold")
        for name, cells in shown.rows:
            grid.add_row(Text(name), *(Text(str(cells[position])) for position in widths))
        yield grid
