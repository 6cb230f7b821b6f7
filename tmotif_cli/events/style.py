"""Events as users get them back: `time,source,target,duration`, in a form that reads back exactly."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from tmotif_cli.options.spans import SECOND, UNITS
from tmotif_cli.runtime.arrays import column, numbers


def _coarsest(nanoseconds: np.ndarray, unit: str) -> str:
    """The coarsest unit, up to the given one, of which all the values are whole numbers."""
    while unit != "ns" and (nanoseconds // UNITS[unit] * UNITS[unit] != nanoseconds).any():
        unit = {"s": "ms", "ms": "us", "us": "ns"}[unit]
    return unit


@dataclass
class TimeStyle:
    """How to write times and durations. It must `see` all the events before it writes any."""

    numeric: bool = True
    time_unit: str = "s"
    duration_unit: str = "s"

    def see(self, events: pa.RecordBatch) -> pa.RecordBatch:
        start = numbers(events["start"])
        self.time_unit = _coarsest(start, self.time_unit)
        self.duration_unit = _coarsest(numbers(events["end"]) - start, self.duration_unit)
        return events

    def times(self, nanoseconds: pa.Array) -> pa.Array:
        timestamps = nanoseconds.view(pa.timestamp("ns", "UTC")).cast(pa.timestamp(self.time_unit, "UTC"))
        return timestamps.view(pa.int64()) if self.numeric and self.time_unit == "s" else timestamps

    def events(self, events: pa.RecordBatch, *trailing: str) -> pa.RecordBatch:
        units = (numbers(events["end"]) - numbers(events["start"])) // UNITS[self.duration_unit]
        duration = column(units)
        if self.duration_unit != "s":
            digits = len(str(SECOND // UNITS[self.duration_unit])) - 1
            words = pa.py_buffer(np.column_stack([units, np.zeros_like(units)]))
            duration = pa.Array.from_buffers(pa.decimal128(19, digits), len(units), [None, words])
        columns = {
            "time": self.times(events["start"]),
            "source": events["source"],
            "target": events["target"],
        }
        columns["duration"] = duration
        columns |= {name: events[name] for name in ("type", *trailing) if name in events.schema.names}
        return pa.RecordBatch.from_arrays(list(columns.values()), list(columns))
