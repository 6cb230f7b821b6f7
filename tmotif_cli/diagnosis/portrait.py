"""A diagnosis as `inspect` shows it to a person."""

import shlex
import textwrap
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

from tmotif_cli.cells.times import is_count
from tmotif_cli.cells.zones import local_seconds
from tmotif_cli.diagnosis.advice import answers
from tmotif_cli.diagnosis.findings import as_arguments, flags_between, spelt
from tmotif_cli.diagnosis.search import Diagnosis, SearchStep
from tmotif_cli.diagnosis.survey import Column, key_at
from tmotif_cli.diagnosis.trial import Trial
from tmotif_cli.errors import escaped, without_secrets
from tmotif_cli.events.columns import FILE_NAME
from tmotif_cli.events.rejects import located
from tmotif_cli.options.declare import as_argument
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.spans import SECOND, SPAN_UNITS, format_span
from tmotif_cli.runtime.arrays import numbers
from tmotif_cli.summary import LEFT_OUT

_WIDTH, _FIRST_EVENTS, _VALUES, _LONGEST_VALUE = 100, 5, 3, 26
_ROLES = {"time": "start", "end_date": "end's date", "call": "call id", "type": "event type"}
_SPAN_PARTS = (("d", "d"), ("h", "h"), ("min", "m"))


def portray(found: Diagnosis, files: Sequence[str]) -> str:
    trial = found.trial.bench.read_as_given(found.trial.reading)
    command = [
        "tmotif",
        "enumerate",
        *map(as_argument, files),
        "--dt",
        "10m",
        *as_arguments(flags_between(Reading(), found.settings)),
    ]
    sections = {
        "Columns": list(_columns(trial)),
        "First events": list(_first_events(trial)),
        "Sample": list(_sample(trial)),
        "Choices": [line for step in found.settled for line in _choice(step, found)] or ["none were needed"],
        "Open questions": [line for step in found.questions for line in _question(step, found)] or ["none"],
        "Command": [shlex.join(map(without_secrets, command))],
    }
    blocks = ("\n".join([title, *(f"  {escaped(line)}" for line in lines)]) for title, lines in sections.items())
    return "\n\n".join(blocks) + "\n"


def _wrapped(text: str, indent: int = 0) -> list[str]:
    first, rest = " " * indent, " " * (indent + 2)
    return textwrap.wrap(
        text, _WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False, break_long_words=False
    )


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, cells)) for cells in zip(*rows)]
    return ("  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip() for row in rows)


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 1] + "…"


def _roles(trial: Trial) -> dict[Column | None, list[str]]:
    found: dict[Column | None, list[str]] = {}
    for file in trial.files:
        for role, at in file.columns.positions.items():
            name = "--where" if role in file.columns.conditions else _ROLES.get(role, role)
            name = {"start": "end", "date": "end's date"}.get(name, name) if file.columns.from_end else name
            names = found.setdefault(trial.bench.columns.get(key_at(file.table.all_names, at)), [])
            names += [name] * (name not in names)
    return found


def _columns(trial: Trial) -> Iterator[str]:
    roles, rows = _roles(trial), []
    for column in trial.bench.columns.values():
        shown = ", ".join(map(_short, column.glance.unique()[:_VALUES].to_pylist())) or "(no plain values)"
        rows.append([str(column.at + 1), column.name * column.is_named, ", ".join(roles.get(column, "-")), shown])
    if None in roles:
        names = [source.partition[FILE_NAME] for source in trial.file.inputs.sources[:_VALUES]]
        rows.append(["", FILE_NAME, ", ".join(roles[None]), ", ".join(map(_short, names))])
    return _aligned(rows)


def _moment(trial: Trial, instant: int) -> str:
    if is_count(trial.file.timing.times) and abs(instant) < 10**8 * SECOND:
        return f"at {'-' * (instant < 0)}{format_span(abs(instant))} s"
    seconds, rest = divmod(instant, SECOND)
    local = int(local_seconds(np.array([seconds]), trial.reading.timezone)[0])
    written = f"{datetime.fromtimestamp(0, UTC) + timedelta(seconds=local):%Y-%m-%d %H:%M:%S}"
    return f"{written}{format_span(rest)[1:]} {trial.reading.timezone}"


def _span(span: int) -> str:
    """Such as 2 min 1 s."""
    parts = []
    for word, unit in _SPAN_PARTS:
        count, span = divmod(span, SPAN_UNITS[unit])
        parts += [f"{count:,} {word}"] * bool(count)
    return " ".join([*parts, f"{format_span(span)} s"] if span or not parts else parts)


def _first_events(trial: Trial) -> Iterator[str]:
    calls, keys, used = trial.calls, numbers(trial.events["row"]), _roles(trial)
    columns = [column for column in trial.bench.columns.values() if column in used]
    rows = []
    for at in np.sort(np.argsort(keys, kind="stable")[:_FIRST_EVENTS]).tolist():
        (file,), (row,) = located(keys[at : at + 1])
        name = (
            trial.bench.excerpt.sources[file].name.rpartition("/")[2] + ", " if trial.bench.excerpt.inputs > 1 else ""
        )
        parties = f"{_short(trial.node(calls.source[at]))} → {_short(trial.node(calls.target[at]))}"
        event = parties + (f", {_span(int(calls.duration[at]))}" if calls.have_durations else "")
        cells = " | ".join(_short(column.cells[int(calls.at[at])].as_py()) for column in columns)
        rows.append([_moment(trial, int(calls.start[at])), event, f"from {name}row {row}: {cells}"])
    return _aligned(rows or [["none"]])


def _sample(trial: Trial) -> Iterator[str]:
    excerpt, calls, counts = trial.bench.excerpt, trial.calls, trial.counts.copy()
    counts["overlaps_dropped"] = int(trial.overlapping.sum())
    files = f" of {len(excerpt.sources):,} of {excerpt.inputs:,} files" if excerpt.inputs > 1 else ""
    rows = [["rows", f"{'all' if excerpt.is_whole else 'the first'} {counts['rows_read']:,}{files}"]]
    described = {(file["format"], file["times"], file["durations"]) for file in trial.summary.inputs}
    rows += [["read as", "{}; times: {}; durations: {}".format(*how)] for how in sorted(described)[:_VALUES]]
    rows += [[name.replace("_", " "), f"{counts[name]:,}"] for name in ("split", "swapped", *LEFT_OUT) if counts[name]]
    kept = calls[~trial.overlapping]
    rows.append(["events", f"{len(kept):,} among {len(np.union1d(kept.source, kept.target)):,} nodes"])
    if len(calls):
        first, last = int(calls.start[0]), int(calls.start[-1])
        tied = len(calls) - len(np.unique(calls.start))
        rows.append(["span", f"{_span(last - first)}, from {_moment(trial, first)}".replace("from at", "from")])
        rows.append(["resolution", _span(np.gcd(calls.resolution, SPAN_UNITS["d"]).item()) if last > first else "-"])
        rows.append(["ties", f"{tied:,} with the same start as an earlier event"])
    return _aligned(rows)


def _choice(step: SearchStep, found: Diagnosis) -> Iterator[str]:
    """Without the flags that a later step replaced."""
    final = flags_between(Reading(), found.settings)
    flags = {name: value for name, value in step.flags.items() if isinstance(value, tuple) or final.get(name) == value}
    yield spelt(flags, False) if flags else f"no flag for {step.finding.name}"
    yield from _wrapped(step.finding.evidence, 4)


def _question(step: SearchStep, found: Diagnosis) -> Iterator[str]:
    finding = step.finding
    yield from _wrapped(f"{finding.name}: " + "; ".join(filter(None, [finding.evidence, finding.remedy])))
    rows = [["  ", spelt(flags, False), meaning] for flags, meaning in answers(step)]
    if step in found.assumed or step.is_needed:
        rows[0][2] += " (taken)" if step in found.assumed else " (shown above, but not in the command)"
    yield from _aligned(rows)
