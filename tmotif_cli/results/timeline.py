"""The periods of a table as whole numbers, which tell their order and what lies between them."""

import re
from collections.abc import Callable, Iterable
from datetime import date, datetime
from itertools import pairwise
from typing import Any, NamedTuple

from tmotif_cli.errors import TmotifError


class _Unit(NamedTuple):
    """Consecutive periods of a unit have consecutive positions."""

    name: str
    pattern: str
    position: Callable[[str], int]
    label: Callable[[int], str]


_UNITS = (
    _Unit(
        "Hour",
        r"\d{4}-\d\d-\d\d[T ]\d\d(:00:00)?",
        lambda text: 24 * date.fromisoformat(text[:10]).toordinal() + datetime.fromisoformat(text).hour,
        lambda position: f"{date.fromordinal(position // 24)} {position % 24:02}:00",
    ),
    _Unit(
        "Day",
        r"\d{4}-\d\d-\d\d",
        lambda text: date.fromisoformat(text).toordinal(),
        lambda position: str(date.fromordinal(position)),
    ),
    _Unit(
        "Week",
        r"\d{4}-W\d\d",
        lambda text: date.fromisoformat(text).toordinal() // 7,
        lambda position: "{}-W{:02}".format(*date.fromordinal(7 * position + 1).isocalendar()),
    ),
    _Unit(
        "Month",
        r"\d{4}-(0[1-9]|1[0-2])",
        lambda text: 12 * int(text[:4]) + int(text[5:]) - 1,
        lambda position: f"{position // 12}-{position % 12 + 1:02}",
    ),
    _Unit("Hour of day", r"[01]?\d|2[0-3]", int, str),
)


class Timeline:
    """The periods of a table, from its first to its last."""

    def __init__(self, periods: Iterable[Any]) -> None:
        # A CSV reader may have turned the text into dates, so go by how a period prints.
        texts = {period: str(period) for period in periods}
        try:
            self._unit = next(u for u in _UNITS if all(re.fullmatch(u.pattern, t) for t in texts.values()))
            self.positions = {period: self._unit.position(text) for period, text in texts.items()}
        except (StopIteration, ValueError):
            raise TmotifError(
                f"cannot read the periods of the table, such as {min(texts.values())!r}; "
                "they must all be of one kind, as --by writes them"
            ) from None
        self.first, self.last = min(self.positions.values()), max(self.positions.values())

    def with_zeros(self, values: dict[int, float]) -> tuple[list[int], list[float]]:
        """A series that drops to zero in the periods it lacks. Only the ends of such a run are needed."""
        near = {self.first, self.last, *(position + step for position in values for step in (-1, 0, 1))}
        positions = sorted(position for position in near if self.first <= position <= self.last)
        return positions, [values.get(position, 0) for position in positions]

    def label(self, position: int) -> str:
        return self._unit.label(position)

    @property
    def is_cyclic(self) -> bool:
        return self._unit is _UNITS[-1]

    @property
    def lacking(self) -> int:
        """How many periods between the first and the last have no row."""
        return self.last - self.first + 1 - len(set(self.positions.values()))

    @property
    def gaps(self) -> list[int]:
        """The first position of each run of such periods."""
        return [before + 1 for before, after in pairwise(sorted(self.positions.values())) if after > before + 1]

    @property
    def name(self) -> str:
        # A table does not say which of the two numeric periods it has.
        if (self.first, self.last) == (1, 7):
            return "Weekday (1 is Monday)"
        return "Weekday or hour of day" if self.first >= 1 and self.last <= 7 else self._unit.name
