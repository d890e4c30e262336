"""Progress bars, through tqdm where the user asks for one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .exceptions import QSDError


@contextmanager
def progress_bar(enabled: bool, total: int | None, description: str) -> Iterator[Callable]:
    """Yield a function that advances the bar by a step, and does nothing if not `enabled`."""
    if not enabled:
        yield lambda: None
        return
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise QSDError("progress=True needs tqdm; install it with `pip install tqdm`") from error
    with tqdm(total=total, desc=description) as bar:
        yield bar.update
