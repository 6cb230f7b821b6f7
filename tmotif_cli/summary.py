"""The account of a run: what was read, how, and what each step left out."""

from collections import Counter
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tmotif_cli.errors import TmotifError, escaped


class Reason(NamedTuple):
    """How each output words one reason for leaving out a row."""

    in_rejects: str
    in_account: str
    in_report: str
    is_always_reported: bool = False
    """Whether the report has its line even if no row was left out."""


LEFT_OUT = {
    "filtered": Reason("filtered", "filtered", "Rows filtered out"),
    "bad_rows": Reason("bad_row", "unreadable", "Unreadable rows skipped", True),
    "self_calls": Reason("self_call", "self-calls", "Self-calls dropped", True),
    "ignored": Reason("ignored", "of ignored nodes", "Events of ignored nodes dropped", True),
    "not_mutual": Reason("not_mutual", "not mutual", "Events on one-way links dropped", True),
    "merged": Reason("merged", "merged", "Rows merged into an earlier event"),
    "overlaps_dropped": Reason("overlap", "overlapping", "Overlapping events dropped", True),
}
"""By their names in `--summary`."""
CHANGED = ("negative_durations", "missing_durations", "repeated_hour")
_MOST_IN_AN_ERROR = 5


class Doubt(NamedTuple):
    """Something that was noticed while a file was read. The diagnosis decides what to say of it."""

    name: str
    evidence: str
    remedy: str = ""
    options: tuple[tuple[str, str], ...] = ()
    """Options and their values, each of which would settle it."""


@dataclass
class Summary:
    counts: Counter[str] = field(default_factory=Counter)
    """`rows_read`, `split`, `swapped`, the names in `LEFT_OUT` and `CHANGED`, and what steps count for themselves."""
    inputs: list[dict[str, Any]] = field(default_factory=list)
    """For each file: its name, format, columns, and how times and durations were read."""
    share_read: float = 1
    """How much of the input `counts` covers so far, where its size is known."""
    sorted: bool = False
    numeric_seconds: bool = True
    """Whether all times were given as numbers of seconds."""
    warnings: list[str] = field(default_factory=list)
    public_warnings: list[str] = field(default_factory=list)
    noticed: list[Doubt] = field(default_factory=list)
    accepted: tuple[str, ...] = ()
    """The names of the doubts that `--accept` settles."""
    doubts: list[str] = field(default_factory=list)
    """The warnings that are about how the input was read."""
    strict: bool = False
    """Whether the next doubt is an error."""
    notes: list[str] = field(default_factory=list)
    """What is worth saying, and is no cause for doubt."""
    results: dict[str, Any] = field(default_factory=dict)
    """What the analysis adds, such as the seed or the largest subgraph."""

    @property
    def events(self) -> int:
        return self.counts["rows_read"] + self.counts["split"] - sum(self.counts[name] for name in LEFT_OUT)

    @property
    def expected_events(self) -> int:
        return round(self.events / self.share_read)

    def go_back_to(self, earlier: "Summary") -> None:
        """Forget what was collected since `earlier` was copied from this."""
        vars(self).update(vars(deepcopy(earlier)))

    def tallies(self) -> dict[str, int]:
        names = ("rows_read", "split", *LEFT_OUT, "swapped")
        return {**{name: self.counts[name] for name in names}, "events": self.events}

    def listed(self, labels: Mapping[str, str]) -> str:
        """The counts of these names that are not 0, each with its label."""
        return ", ".join(f"{self.counts[name]:,} {label}" for name, label in labels.items() if self.counts[name])

    def left_out(self) -> str:
        return self.listed({name: reason.in_account for name, reason in LEFT_OUT.items()})

    def readings(self) -> list[str]:
        """Each distinct way in which an input was read, as a line of text."""
        return list(dict.fromkeys(map(describe_input, self.inputs)))

    def warn(self, message: str, public: str) -> None:
        """`public` is for pages that are passed on, and so must quote nothing from the input: no cell and no name."""
        if (message := escaped(message)) not in self.warnings:
            self.warnings.append(message)
            self.public_warnings += [public] * (public not in self.public_warnings)

    def doubt(self, name: str, message: str, public: str) -> None:
        """Warn about how the input was read. The message shows the name, and a flag that settles it."""
        if name not in self.accepted and escaped(message) not in self.warnings:
            self.doubts.append(message)
            self.warn(message, public)
        if self.strict:
            self.refuse_doubts()

    def refuse_doubts(self) -> None:
        """What `--strict` does, before anything is written. It holds for any later doubt too."""
        self.strict = True
        if self.doubts:
            more = len(self.doubts) - _MOST_IN_AN_ERROR
            listed = ". Also: ".join(self.doubts[:_MOST_IN_AN_ERROR]) + (f". And {more:,} more" if more > 0 else "")
            raise TmotifError(f"--strict: {listed}")

    def as_dict(self) -> dict[str, Any]:
        changed = {name: self.counts[name] for name in CHANGED}
        reading = {**self.tallies(), **changed, "sorted": self.sorted, "inputs": self.inputs, "notes": self.notes}
        return {**(reading if self.inputs else {}), **self.results, "warnings": self.warnings}


def describe_input(source: dict[str, Any]) -> str:
    columns = ", ".join(f"{role}={name}" for role, name in source["columns"].items())
    return f"{source['format']}; {columns}; times: {source['times']}; durations: {source['durations']}"
