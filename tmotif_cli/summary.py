"""The account of a run: what was read, how, and what each step left out."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from tmotif_cli.errors import escaped

LEFT_OUT = ("bad_rows", "self_calls", "ignored", "not_mutual", "overlaps_dropped")
CHANGED = ("negative_durations", "missing_durations", "repeated_hour")


@dataclass
class Summary:
    counts: Counter[str] = field(default_factory=Counter)
    """`rows_read`, and the names in `LEFT_OUT` and `CHANGED`."""
    inputs: list[dict[str, Any]] = field(default_factory=list)
    """For each file: its name, format, columns, and how times and durations were read."""
    sorted: bool = False
    numeric_seconds: bool = True
    """Whether all times were given as numbers of seconds."""
    warnings: list[str] = field(default_factory=list)
    public_warnings: list[str] = field(default_factory=list)
    results: dict[str, Any] = field(default_factory=dict)
    """What the analysis adds, such as the seed or the largest subgraph."""

    @property
    def events(self) -> int:
        return self.counts["rows_read"] - sum(self.counts[name] for name in LEFT_OUT)

    def tallies(self) -> dict[str, int]:
        return {**{name: self.counts[name] for name in ("rows_read", *LEFT_OUT)}, "events": self.events}

    def readings(self) -> list[str]:
        """Each distinct way in which an input was read, as a line of text."""
        return list(dict.fromkeys(map(_describe, self.inputs)))

    def warn(self, message: str, without_ids: str | None = None) -> None:
        """A message that names a node needs a form `without_ids`, for pages that are passed on."""
        if (message := escaped(message)) not in self.warnings:
            self.warnings.append(message)
            self.public_warnings.append(escaped(without_ids or message))

    def as_dict(self) -> dict[str, Any]:
        changed = {name: self.counts[name] for name in CHANGED}
        reading = {**self.tallies(), **changed, "sorted": self.sorted, "inputs": self.inputs}
        return {**(reading if self.inputs else {}), **self.results, "warnings": self.warnings}


def _describe(source: dict[str, Any]) -> str:
    columns = ", ".join(f"{role}={name}" for role, name in source["columns"].items())
    return f"{source['format']}; {columns}; times: {source['times']}; durations: {source['durations']}"
