"""Progress bars on standard error, and times still to go."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[float], object]


class Progress:
    def __init__(self, visible: bool = False) -> None:
        self._visible = visible

    @contextmanager
    def bar(self, task: str, total: float | None, unit: str) -> Iterator[Advance]:
        if not self._visible:
            yield lambda amount: None
            return
        from tqdm import tqdm

        with tqdm(desc=task, total=total, unit=unit, unit_scale=True, leave=False, delay=0.3) as shown:
            yield shown.update


def roughly(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"about {seconds / length:,.0f} {unit}"
    return f"about {max(1, seconds):.0f} s"
