"""Between local clock readings and instants."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.errors import UsageError
from tmotif_cli.events.values import Fault, Parsed
from tmotif_cli.options.spans import SECOND
from tmotif_cli.runtime.arrays import column, numbers


def check_zone(zone: str) -> None:
    if zone != "UTC":
        try:
            local_seconds(np.zeros(1, np.int64), zone)
            pc.assume_timezone(column(np.array([10**6])).view(pa.timestamp("s")), zone)
        except pa.ArrowException:
            raise UsageError(f"--timezone {zone} is unknown; give a name such as Europe/Helsinki") from None


def runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value and the length of each run of equal values."""
    starts = np.flatnonzero(np.concatenate([[len(values) > 0], values[1:] != values[:-1]]))
    return values[starts], np.diff(starts, append=len(values))


def local_seconds(seconds: np.ndarray, zone: str) -> np.ndarray:
    if zone == "UTC":
        return seconds
    return numbers(pc.local_timestamp(column(seconds).view(pa.timestamp("s", zone))).view(pa.int64()))


def to_instants(parsed: Parsed, zone: str, local: np.ndarray | bool = True) -> Parsed:
    """Read the `local` values as clock readings in the zone. A repeated hour is taken as its first pass."""
    if zone == "UTC" or not np.any(local):
        return parsed
    seconds, lengths = runs(parsed.nanoseconds // SECOND)
    clock = column(seconds).view(pa.timestamp("s"))
    first, second = (
        numbers(pc.assume_timezone(clock, zone, ambiguous=which, nonexistent="latest").view(pa.int64()))
        for which in ("earliest", "latest")
    )
    skipped = np.repeat(local_seconds(first, zone) != seconds, lengths) & local
    instants = parsed.nanoseconds + np.repeat(first - seconds, lengths) * local * SECOND
    fault = Fault(skipped, f"never happened in {zone}, where clocks went forward; check --timezone")
    faults = (*parsed.faults, fault) if skipped.any() else parsed.faults
    return Parsed(instants, faults, np.repeat(first != second, lengths) & local)
