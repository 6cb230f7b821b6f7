"""What users can choose. The command line and the Python API both fill in these, by the same names."""

import os
import re
from dataclasses import dataclass, fields
from typing import Any, TypeVar

from tmotif_cli.errors import UsageError

SECOND = 10**9
"""Times and spans are integer nanoseconds throughout."""
TIME_LIMIT = 2**62 - 1
"""Times lie within this of the epoch, and spans below it, so that a sum of the two fits 64 bits."""

UNITS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": SECOND, "m": 60 * SECOND, "h": 3600 * SECOND}
UNIT_NAMES = dict(zip(UNITS, ("nanoseconds", "microseconds", "milliseconds", "seconds", "minutes", "hours")))
SPAN_UNITS = {**UNITS, "min": UNITS["m"], "d": 86400 * SECOND, "w": 7 * 86400 * SECOND}

MAX_VALID_EVENTS = 8
MAX_MAXIMAL_EVENTS = 25

CHOICES = {
    "layout": ("snap", "tmfinder", "konect", "sociopatterns", "asterisk", "freeswitch", "cucm"),
    "time_unit": ("s", "ms", "us", "ns"),
    "duration_unit": tuple(UNITS),
    "decimal": (".", ","),
    "bad_rows": ("error", "skip"),
    "overlaps": ("drop", "error", "keep"),
    "order": ("total", "flow", "directed-flow"),
    "by": ("hour", "day", "week", "month", "hour-of-day", "weekday"),
    "model": ("times", "node-types", "event-types"),
    "format": ("csv", "tsv", "parquet", "json", "jsonl", "table"),
}

_SPAN = re.compile(r"([0-9]{0,30})(?:\.([0-9]{0,30}))? *([a-z]*)")

Group = TypeVar("Group", bound="_Options")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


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


@dataclass(frozen=True)
class _Options:
    def __post_init__(self) -> None:
        for field in fields(self):
            value, allowed = getattr(self, field.name), CHOICES.get(field.name)
            if allowed and value is not None and value not in allowed:
                raise UsageError(f"{flag(field.name)} must be one of {', '.join(allowed)}, not {value!r}")
        self._check()

    def _check(self) -> None:
        pass

    def _require_positive(self, *names: str) -> None:
        for name in names:
            value = getattr(self, name)
            if value is not None and (not isinstance(value, int) or value < 1):
                raise UsageError(f"{flag(name)} must be a whole number of at least 1, not {value!r}")

    @classmethod
    def take(cls: type[Group], values: dict[str, Any]) -> Group:
        """Build the group from the values that belong to it, removing them. None means the default."""
        taken = {field.name: values.pop(field.name, None) for field in fields(cls)}
        return cls(**{name: value for name, value in taken.items() if value is not None})


@dataclass(frozen=True)
class Reading(_Options):
    """How to read events, and prepare them."""

    source: str | None = None
    target: str | None = None
    time: str | None = None
    duration: str | None = None
    end: str | None = None
    event_type: str | None = None
    columns: str | None = None
    layout: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    time_unit: str | None = None
    time_format: str | None = None
    timezone: str = "UTC"
    duration_unit: str | None = None
    bad_rows: str = "error"
    ignore_node: tuple[str, ...] = ()
    mutual: bool = False
    overlaps: str = "drop"

    def _check(self) -> None:
        for one, other in (("duration", "end"), ("columns", "layout"), ("time_unit", "time_format")):
            if getattr(self, one) and getattr(self, other):
                raise UsageError(f"give {flag(one)} or {flag(other)}, not both")


@dataclass(frozen=True)
class Counting(_Options):
    """Which subgraphs to count, and what makes two of them the same motif."""

    dt: tuple[int, ...]
    scope: str = "valid"
    max_events: int = 3
    sizes: bool = False
    order: str = "total"
    undirected: bool = False
    node_types: Any = None
    by: str | None = None
    trim: int | None = None
    motif: tuple[str, ...] = ()

    def _check(self) -> None:
        self._require_positive("max_events")
        if not self.dt:
            raise UsageError("give at least one --dt")
        if self.undirected and self.order == "directed-flow":
            raise UsageError("--order directed-flow needs directions; with --undirected use --order flow")
        plain = self.order == "total" and not self.undirected
        if self.scope == "valid" and self.max_events > MAX_VALID_EVENTS:
            raise UsageError(
                f"--max-events is at most {MAX_VALID_EVENTS}; "
                f"'tmotif maximal' goes to {MAX_MAXIMAL_EVENTS} events, and with --sizes has no limit"
            )
        if self.max_events > (MAX_MAXIMAL_EVENTS if plain else MAX_VALID_EVENTS):
            raise UsageError(
                f"--max-events is at most {MAX_MAXIMAL_EVENTS}, or {MAX_VALID_EVENTS} with a flow order or "
                "--undirected; --sizes has no limit"
            )
        if self.sizes and (not plain or self.node_types is not None or self.by or self.motif):
            raise UsageError(
                "--sizes does not tell motifs apart; leave out --order, --undirected, --node-types, --by and --motif"
            )


@dataclass(frozen=True)
class Shuffling(_Options):
    model: str = "times"
    bias: tuple[int, ...] = (1,)
    switches: float = 5
    runs: int = 1
    seed: int | None = None

    def _check(self) -> None:
        self._require_positive("runs")
        if not self.bias or not all(isinstance(bias, int) and 1 <= bias <= 4096 for bias in self.bias):
            raise UsageError("--bias must be a whole number from 1 to 4096")
        if not 0 < self.switches <= 1e6:
            raise UsageError("--switches must be above 0 and at most a million")
        if self.seed is not None and (not isinstance(self.seed, int) or self.seed < 0):
            raise UsageError("--seed must be a whole number of at least 0")
        if self.model != "times" and self.bias != (1,):
            raise UsageError("--bias applies only to --model times")


@dataclass(frozen=True)
class Resources(_Options):
    """What to run on. None of this changes a result."""

    jobs: int | None = None
    chunk_size: int = 1 << 19
    temp_dir: str | None = None
    scheduler: str | None = None

    def _check(self) -> None:
        self._require_positive("jobs", "chunk_size")
        if self.temp_dir is not None and not os.path.isdir(self.temp_dir):
            raise UsageError(f"--temp-dir {self.temp_dir} is not a directory")

    @property
    def threads(self) -> int:
        if self.jobs:
            return self.jobs
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
