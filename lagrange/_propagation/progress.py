"""Reports of how much of a job is done, and the bar that shows them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Report = Callable[[float], None]


def share(report: Report, index: int, count: int) -> Report:
    """Report the progress of one of `count` equal tasks."""
    return lambda fraction: report((index + fraction) / count)


@contextmanager
def progress_bar(description: str) -> Iterator[Report]:
    """Show a bar that follows the reports. It appears only on a terminal, and is gone when the block ends."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=None)  # it pulses while JAX compiles
        yield lambda fraction: bar.update(task, total=1, completed=fraction)
