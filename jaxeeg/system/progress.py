"""The progress bar, drawn on standard error when that is a terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec


@contextmanager
def progress_bar(title: str, shown: bool = True) -> Iterator[Callable[..., None]]:
    """Yield `update(fraction_done, note="")`."""
    from rich.console import Console

    console = Console(stderr=True)
    # Without ipywidgets, a notebook would show a warning in place of each bar.
    can_draw = find_spec("ipywidgets") if console.is_jupyter else console.is_terminal
    if not (shown and can_draw):
        yield lambda done, note="": None  # older versions of Rich print a line even when disabled
        return
    from rich import progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.fields[note]}", markup=False),
    )
    with progress.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(title, total=1.0, note="")
        yield lambda done, note="": bar.update(task, completed=done, note=note)
