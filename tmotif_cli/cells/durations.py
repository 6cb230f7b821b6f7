"""Durations: numbers, clock readings such as 0:02:01, and Arrow's own types."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import values
from tmotif_cli.cells.values import Fault, Parsed
from tmotif_cli.options.spans import SECOND, SPAN_UNITS, UNITS
from tmotif_cli.runtime.arrays import column, flags, matches

_TOO_LONG = "is longer than the limit of 146 years; check --duration-unit"
_MISSING = r"(?i)^(|na|n/a|#n/a|nan|nat|null|none|\\N|-)$"
_SIGN = r"(?i)^(?P<sign>-?)"
_FRACTION = r"(?:[.,](?P<f>\d{1,9})\d*)?"
_CLOCK = _SIGN + r"(?:(?P<d>\d{1,4}) days?,? \+?)?(?P<h>\d{1,5}):(?P<m>[0-5]?\d):(?P<s>[0-5]?\d)" + _FRACTION + "$"
_WORDS = (
    _SIGN + r"P?(?:(?P<d>\d{1,4}) ?d(?:ays?)? ?)?T?(?:(?P<h>\d{1,5}) ?h(?:rs?|ours?)? ?)?"
    r"(?:(?P<m>\d{1,7}) ?m(?:ins?|inutes?)? ?)?(?:(?P<s>\d{1,9})" + _FRACTION + r" ?s(?:ecs?|econds?)?)?$"
)
_TWO_PARTS = {
    "s": _SIGN + r"(?P<m>\d{1,7}):(?P<s>[0-5]\d)" + _FRACTION + "$",
    "m": _SIGN + r"(?P<h>\d{1,5}):(?P<m>[0-5]\d)$",
}
_PARTS = {"d": SPAN_UNITS["d"], "h": UNITS["h"], "m": UNITS["m"], "s": SECOND}


@dataclass(frozen=True)
class DurationParser:
    unit: str | None
    """The unit of a plain number, if one was stated."""
    decimal: str | None

    def parse(self, array: pa.Array) -> Parsed:
        """Missing durations are 0, and marked. Negative ones stay negative."""
        if pa.types.is_duration(array.type) or pa.types.is_time(array.type):
            unit = UNITS[array.type.unit]
            array = array.view(pa.int64() if array.type.byte_width == 8 else pa.int32())
        elif array.type == pa.month_day_nano_interval():
            return _from_intervals(array)
        else:
            unit = UNITS[self.unit or "s"]
        if values.is_text(array):
            if (exact := values.as_integers(array)) is not None:
                return values.scale(exact, unit, _TOO_LONG)
            return values.each_distinct(array, self._parse_text)
        missing = None
        if array.null_count or pa.types.is_floating(array.type):
            missing = flags(pc.is_null(array, nan_is_null=True))
            array = pc.if_else(column(missing), pa.scalar(0).cast(array.type), array)
        return values.parse_numbers(array, unit, ".", _TOO_LONG)._replace(marked=missing)

    def _parse_text(self, text: pa.Array) -> Parsed:
        missing = matches(text, _MISSING)
        spelled, known = np.zeros(len(text), np.int64), missing
        for pattern in filter(None, (_CLOCK, _WORDS, _TWO_PARTS.get(self.unit or ""))):
            found = matches(text, pattern) & matches(text, r"\d") & ~known
            if found.any():
                spelled = np.where(found, _add_parts(pc.extract_regex(text, pattern), found), spelled)
                known = known | found
        text = pc.if_else(column(known), "0", text)
        parsed = values.parse_decimals(text, UNITS[self.unit or "s"], self.decimal, _TOO_LONG)
        advice = "could be minutes:seconds or hours:minutes; give --duration-unit s or m for its last part"
        two_parts = Fault(matches(text, _TWO_PARTS["s"]), advice, fatal=True)
        return Parsed(parsed.nanoseconds + spelled, parsed.faults, missing).with_faults(two_parts)


def _add_parts(parts: pa.StructArray, found: np.ndarray) -> np.ndarray:
    total = np.zeros(len(parts), np.int64)
    for part in parts.type:
        if part.name in _PARTS:
            total += values.integers(parts.field(part.name), found) * _PARTS[part.name]
        elif part.name == "f":
            total += values.integers(pc.utf8_rpad(parts.field("f"), 9, "0"), found)
    return np.where(flags(pc.equal(parts.field("sign"), "-")), -total, total)


def _from_intervals(array: pa.Array) -> Parsed:
    layout = np.dtype([("months", "i4"), ("days", "i4"), ("nanoseconds", "i8")])
    parts = np.frombuffer(array.buffers()[1], layout, len(array), array.offset * layout.itemsize)
    missing = flags(array.is_null())
    total = np.where(missing, 0, parts["days"].astype(np.int64) * SPAN_UNITS["d"] + parts["nanoseconds"])
    vague = Fault(((parts["months"] != 0) | (abs(parts["days"]) > 50_000)) & ~missing, "has no fixed length")
    return Parsed(total, (), missing).with_faults(vague)
