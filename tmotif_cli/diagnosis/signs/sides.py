"""Signs that the first column holds a subscriber, who may have been called, or that it does not."""

from collections.abc import Iterator

import numpy as np

from tmotif_cli.cells import directions, values
from tmotif_cli.cells.names import say_who_called, simplify
from tmotif_cli.diagnosis import parties, roles, vocabulary
from tmotif_cli.diagnosis.directions import (
    Directions,
    Order,
    Verdict,
    code_choices,
    could_be_codes,
    directions_in,
    judge_order,
)
from tmotif_cli.diagnosis.findings import Choice, Finding, Flags, Grounds, Warns
from tmotif_cli.diagnosis.survey import Column, key_at
from tmotif_cli.diagnosis.trial import Trial
from tmotif_cli.events.columns import FILE_NAME, OWN_TYPED_HEADER

_DIRECTION_NAMES = ("direction", "calldirection", "inout")
_SWAPPED = "so incoming rows may have been read the wrong way round"
_IF_SUBSCRIBER = "if the source column holds the subscriber"


def direction(trial: Trial) -> Iterator[Finding]:
    if trial.reading.direction:
        yield from _given(trial)
        return
    columns = [column for column in trial.other_columns("time", "source", "target") if not _is_cut(trial, column)]
    if said := sorted(filter(None, map(directions_in, columns)), key=lambda said: not said.are_usual):
        yield from _in_words(trial, said[0])
    elif columns:
        yield from _in_codes(trial, columns)


def _is_cut(trial: Trial, column: Column) -> bool:
    """Whether a `--where` keeps only its outgoing rows."""
    return any(
        key_at(file.table.all_names, file.columns.positions[role]) == column.key
        and test.operator == "="
        and all(directions.said_by(value) == directions.OUTGOING for value in test.values)
        for file in trial.files[:1]
        for role, test in file.columns.conditions.items()
    )


def _judged(trial: Trial, said: Directions) -> Verdict:
    calls = trial.as_written().calls
    return judge_order(calls, said.column.holds(said.incoming)[calls.at], said.column.holds(said.outgoing)[calls.at])


def _names_leave_it_open(trial: Trial) -> bool:
    """Then a column of directions is doubted with no help from the rows."""
    reading, names = trial.reading, trial.file.columns.names
    is_chosen = reading.names_parties or reading.layout
    return reading.uses_directions and not is_chosen and not say_who_called(names["source"], names["target"])


def _are_logs(trial: Trial) -> bool:
    """Whether the names say that the source is a subscriber."""
    if FILE_NAME in (trial.reading.source, trial.reading.target):
        return trial.reading.source == FILE_NAME
    return parties.are_subscriber_and_other(trial.column("source"), trial.column("target"))


def _may_be_logs(trial: Trial) -> bool:
    source, target = trial.column("source"), trial.column("target")
    return _are_logs(trial) or bool(source and target and 4 * source.distinct <= target.distinct)


def _subscriber_first(trial: Trial, verdict: Verdict) -> Flags:
    """The flags that put the subscriber in the source's place, if the rows have it in the target's."""
    source, target = trial.column("source"), trial.column("target")
    if trial.reading.target == FILE_NAME:
        return {"source": FILE_NAME, "target": trial.reading.source}
    if verdict.order is not Order.SUBSCRIBER_SECOND or _are_logs(trial) or not source or not target:
        return {}
    return roles.role_flags(trial, source=target, target=source)


def _in_words(trial: Trial, said: Directions) -> Iterator[Finding]:
    verdict, column = _judged(trial, said), said.column
    is_doubted, are_logs = said.are_usual and _names_leave_it_open(trial), _are_logs(trial)
    # In what `prepare` wrote, the caller is already first.
    is_meant = is_doubted or (said.are_plain and trial.file.table.names != OWN_TYPED_HEADER)
    swap = _subscriber_first(trial, verdict)
    choices = [Choice({**swap, **said.flags}, _IF_SUBSCRIBER)]
    if said.others:
        others = ",".join(said.others)
        choices = [
            Choice({**choices[0].flags, "where": (f"{column.ref}!={others}",)}, f"if rows with {others} are no calls"),
            Choice(choices[0].flags, "if they are outgoing"),
        ]
    sure = Grounds.LIKELY if said.others else Grounds.SURE
    if verdict.order is Order.CALLER_FIRST and (verdict.is_overwhelming or not are_logs):
        evidence = f"{column} says in or out, but the caller is already first: {verdict.evidence}"
        yield Finding("direction", evidence, grounds=Grounds.SURE)
    elif verdict.order in (Order.SUBSCRIBER_FIRST, Order.SUBSCRIBER_SECOND) and not is_meant:
        # In a bill of outgoing calls, the same ids are the source under every value of every column.
        yield Finding("direction", f"{column} may say in or out, and {verdict.evidence}", choices)
    elif verdict.order and verdict.order is not Order.CALLER_FIRST:
        evidence = f"{column} says in or out, and {verdict.evidence}, so incoming rows need their parties swapped"
        yield Finding("direction", evidence, choices, sure, Warns.ALWAYS if is_doubted else Warns.IF_IT_MATTERS)
    elif is_doubted or not (
        parties.say_who_called(trial.column("source"), trial.column("target")) or not said.incoming
    ):
        grounds = sure if (are_logs and not verdict.order) or not said.incoming else Grounds.OPEN
        warns = Warns.ALWAYS if is_doubted else Warns.NEVER
        yield Finding("direction", f"{column} says in or out, {_SWAPPED}", choices, grounds, warns)


def _in_codes(trial: Trial, columns: list[Column]) -> Iterator[Finding]:
    """The rows can show that a column tells two directions apart, but never which is which."""
    named = [column for column in columns if simplify(column.name) in _DIRECTION_NAMES]
    coded = [column for column in columns if could_be_codes(column) and column not in named]
    coded.sort(key=lambda column: (not column.words & vocabulary.DIRECTION, not column.words & vocabulary.KIND))
    source, target = trial.column("source"), trial.column("target")
    for column in [*named, *coded[:6]]:
        labels = list(column.labels)
        verdict = _judged(trial, Directions(column, labels[:1], labels[1:2], False))
        is_named = column in named or bool(column.words & vocabulary.DIRECTION)
        if verdict.order is Order.CALLER_FIRST and not _are_logs(trial):
            if is_named or column.words & vocabulary.KIND:
                return
            continue
        choices = [Choice({**_subscriber_first(trial, verdict), **flags}, how) for flags, how in code_choices(column)]
        evidence = f"{column} may say in or out, in codes that are not known, {_SWAPPED}"
        if column in named and _names_leave_it_open(trial):
            stops = simplify(trial.file.columns.names["source"]).startswith("msisdn")
            yield Finding("direction", evidence, choices, warns=Warns.STOPS if stops else Warns.ALWAYS)
        elif verdict.order and (is_named or (verdict.order is Order.BOTH_SIDES and not trial.reading.call_id)):
            are_codes = is_named and column.width <= 3 and not parties.say_who_called(source, target)
            are_sides = verdict.order is Order.BOTH_SIDES and (is_named or verdict.is_overwhelming)
            warns = Warns.IF_IT_MATTERS if are_codes or are_sides else Warns.NEVER
            yield Finding("direction", f"{evidence}; {verdict.evidence}", choices, warns=warns)
        elif verdict.order and len(labels) == 2 and _is_never_answered(trial):
            yield Finding("direction", f"{evidence}; no pair of ids ever stands in both orders", choices)
        elif parties.say_who_called(source, target) or trial.reading.layout or trial.is_bipartite:
            continue
        elif is_named or _may_be_logs(trial) or (column.words & vocabulary.KIND and column.mostly(r"^\w{1,3}$")):
            yield Finding("direction", evidence, choices)
        else:
            continue
        return


def _is_never_answered(trial: Trial) -> bool:
    """Though the two columns hold the same nodes, as when each pair is always written in one order."""
    calls = trial.calls
    is_mixed = len(calls) >= 100 and np.isin(calls.target, calls.source).mean() >= 0.05
    return bool(is_mixed and not np.isin(calls.link, calls.reverse_link).any())


def _given(trial: Trial) -> Iterator[Finding]:
    reading, column = trial.reading, trial.column("direction")
    if reading.incoming and trial.summary.events and not trial.counts["swapped"]:
        said = column and directions_in(column)
        if not (said and not said.incoming):
            seen = f"; the column has {values.some_of(column.cells)}" if column else ""
            evidence, remedy = "--incoming matched no row", "list the values that mean incoming"
            yield Finding("incoming", evidence + seen, warns=Warns.ALWAYS, remedy=remedy)
    if not column or not column.labels:
        return
    listed = {value.strip().lower() for given in reading.incoming for value in given.split(",")}
    incoming = [label for label in column.labels if label.lower() in listed]
    outgoing = [label for label in column.labels if label not in incoming]
    said = Directions(column, incoming, outgoing, False) if listed else directions_in(column)
    verdict = _judged(trial, said) if said else Verdict()
    if said and not (said.incoming and said.outgoing) and not trial.bench.excerpt.is_whole and reading.merge is None:
        evidence = "the first rows all go one way, so they cannot show whether a call has a row from each side"
        yield Finding("doubled", evidence, [Choice({"merge": 0}, "if it may")], subject="one way")
    if verdict.order is Order.CALLER_FIRST and (verdict.is_overwhelming or not _are_logs(trial)):
        evidence = f"incoming rows were swapped, but the caller was already first: {verdict.evidence}"
        choices = [Choice({"direction": None, "incoming": None})]
        yield Finding("direction", evidence, choices, Grounds.SURE, Warns.IF_IT_MATTERS)
    elif swap := _subscriber_first(trial, verdict):
        evidence = f"the subscriber seems to be in the target's column: {verdict.evidence}"
        yield Finding("direction", evidence, [Choice(swap, "if that is so")])
