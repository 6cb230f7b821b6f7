"""Lengths of time, as users write them and as integers."""

import re
from datetime import timedelta
from decimal import Decimal
from numbers import Real

from tmotif_cli.errors import UsageError

SECOND = 10**9
"""Times and spans are integer nanoseconds throughout."""
TIME_LIMIT = 2**62 - 1
"""Times lie within this of the epoch, and spans below it, so that a sum of the two fits 64 bits."""

UNITS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": SECOND, "m": 60 * SECOND, "h": 3600 * SECOND}
UNIT_NAMES = dict(zip([*UNITS, "d"], "nanoseconds microseconds milliseconds seconds minutes hours days".split()))
SPAN_UNITS = {**UNITS, "min": UNITS["m"], "d": 86400 * SECOND, "w": 7 * 86400 * SECOND}

_SPAN = re.compile(r"([0-9]{0,30})(?:\.([0-9]{0,30}))? *([a-z]*)")


def parse_span(text: str) -> int:
    """Nanoseconds in a span such as ``600``, ``0.5`` or ``10m``."""
    match = _SPAN.fullmatch(text.strip())
    if "," in text:
        raise UsageError(f"{text!r} is not a span: give only one here, with a point for any fraction")
    if not match or not (match[1] or match[2]) or (match[3] or "s") not in SPAN_UNITS:
        raise UsageError(f"{text!r} is not a span; give seconds, or a number with a unit: 500ms, 10m, 2h, 1d")
    decimals = match[2] or ""
    span = int(match[1] + decimals) * SPAN_UNITS[match[3] or "s"] // 10 ** len(decimals)
    if span > TIME_LIMIT:
        raise UsageError(f"the span {text} is over the limit of 146 years")
    return span


def format_span(span: int) -> str:
    return f"{span // SECOND}.{span % SECOND:09d}".rstrip("0").rstrip(".")


def span_of(value: object) -> int:
    """Nanoseconds in a number of seconds, a `timedelta`, or text."""
    if isinstance(value, timedelta):
        return parse_span(f"{value // timedelta(microseconds=1)}us")
    return parse_span(format(Decimal(str(value)), "f") if isinstance(value, Real) else str(value))
