"""Signs that a role was given to the wrong column."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tmotif_cli.cells.names import simplify
from tmotif_cli.cells.times import NumericTimes
from tmotif_cli.diagnosis import parties, roles, vocabulary
from tmotif_cli.diagnosis.findings import Choice, Finding, Grounds, Warns, with_flags
from tmotif_cli.diagnosis.survey import Column
from tmotif_cli.diagnosis.trial import Trial
from tmotif_cli.events.columns import konect_header, width
from tmotif_cli.events.layouts import layout_of

_WEIGHT_NAMES = ("weight", "rating", "score", "sign", "amount", "count")


def layout(trial: Trial) -> Iterator[Finding]:
    """It needs no readable rows, since a wrong layout often leaves none."""
    name, known = trial.reading.layout, layout_of(trial.reading)
    if not known.names:
        return
    columns = list(trial.bench.columns.values())
    most, widest = len(known.names.split()), max((width(file.table) for file in trial.files), default=0)
    if widest > most and not trial.reading.time:
        evidence = f"there are {widest} columns, and the layout {name} has at most {most}"
        warns = Warns.ALWAYS
    elif misfit := next(roles.misfits(columns, known, bool(trial.reading.time_format)), None):
        evidence = f"{misfit[0]} should hold the {misfit[1]} of the layout {name}, but has another kind of value"
        warns = Warns.IF_IT_MATTERS
    else:
        return
    proposed = roles.propose(replace(trial, reading=with_flags(trial.reading, {"layout": None})))
    choices = [Choice({"layout": None, **flags}, meaning) for flags, meaning in proposed.choices]
    evidence += ", so the wrong columns may have been read"
    remedy = "" if choices else "say what the columns are with --columns"
    yield Finding("layout", evidence, choices, proposed.grounds, warns, remedy=remedy)


def own_id(trial: Trial) -> Iterator[Finding]:
    """Callers may well be all different, so it takes another column that looks more like the other party."""
    for role, other_role in (("source", "target"), ("target", "source")):
        suspect = trial.column(role)
        if not (trial.other_columns() and suspect and parties.never_repeats(suspect)):
            continue
        if not (other := trial.column(other_role)):
            continue
        pairs = parties.ranked_pairs([suspect, *trial.other_columns()], **{other_role: other})
        own = next((pair for pair in pairs if getattr(pair, role) is suspect), None)
        if not pairs or pairs[0] is own or pairs[0].score < parties.CONVINCING or (own and own.shared):
            continue
        better = getattr(pairs[0], role)
        is_named = bool(suspect.words & (vocabulary.CALLER | vocabulary.CALLEE)) and suspect.shape == other.shape
        if not is_named and (pairs[0].shared >= 0.2 or better.shape == other.shape != suspect.shape):
            yield Finding(
                "own-id",
                f"{suspect} was read as the {role}, but it never repeats and shares no value with the {other_role}, "
                f"so it may be the row's own id; {better} looks more like a party",
                [Choice(roles.role_flags(trial, **{role: better}))],
                Grounds.SURE,
                Warns.NEVER if getattr(trial.reading, role) or trial.reading.columns else Warns.ALWAYS,
            )


def weight(trial: Trial) -> Iterator[Finding]:
    reading, table, column = trial.reading, trial.file.table, trial.column("time")
    by_position = layout_of(reading).roles or not table.has_header
    if reading.columns or reading.time or not by_position or not isinstance(trial.file.timing.times, NumericTimes):
        return
    if not column or not (
        simplify(column.name) in _WEIGHT_NAMES or (column.at == 2 and konect_header(table)) or _are_weights(column)
    ):
        return
    evidence = f"column {column.at + 1} was read as the time, but looks like a weight or a rating"
    if not (others := roles.ranked_times(trial.other_columns())):
        remedy = f"the file then has no times, and no motifs; if they are times, give --time {column.at + 1}"
        yield Finding("weight", evidence, warns=Warns.ALWAYS, remedy=remedy)
        return
    listed = roles.listed(trial.file.columns.positions, {"time": others[0]})
    yield Finding("weight", evidence, [Choice({"layout": None, **listed})], Grounds.SURE, Warns.ALWAYS)


def _are_weights(column: Column) -> bool:
    """Mostly small numbers, which repeat or lie on a short scale, and do not advance as times do."""
    found = np.empty(0) if column.numbers is None else column.numbers[~np.isnan(column.numbers)]
    if len(found) < 2 or np.median(np.abs(found)) > 100:
        return False
    distinct, short_scale, steps = len(np.unique(found)), np.abs(found).max() <= 10, np.diff(found)
    if distinct == 1:
        return bool(short_scale and found[0] != 0 and len(found) > 2)
    disordered = 4 * min(np.sum(steps > 0), np.sum(steps < 0)) >= np.count_nonzero(steps)
    return bool(disordered and (short_scale or 2 * distinct <= len(found)))
