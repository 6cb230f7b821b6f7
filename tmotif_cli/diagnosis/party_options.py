"""Choosing the two parties: a pair of columns, or one column and the name of a subscriber's file."""

from collections.abc import Sequence
from typing import NamedTuple

from tmotif_cli.diagnosis import parties
from tmotif_cli.diagnosis import vocabulary as words
from tmotif_cli.diagnosis.directions import could_be_codes, directions_in
from tmotif_cli.diagnosis.parties import CONVINCING, Pair, likeness, likeness_alone
from tmotif_cli.diagnosis.survey import Column
from tmotif_cli.diagnosis.trial import Trial
from tmotif_cli.events.columns import FILE_NAME
from tmotif_cli.events.inputs import has_name

_A_CONTACT = words.OTHER_PARTY | {"number"}
_IF_LOGS = "if each file is one subscriber's log"

Option = tuple[Column | None, Column | None, str]
"""A source and a target, of which None is the file's name, and when they are the right ones."""


class Options(NamedTuple):
    ranked: list[Option]
    evidence: str = ""
    """For the first."""
    is_sure: bool = False


def party_options(trial: Trial, columns: Sequence[Column], source: Column | None, target: Column | None) -> Options:
    """`source` and `target` are the columns that flags already name."""
    reading = trial.reading
    if reading.source and reading.target:
        return Options([(source, target, "")], "the parties are as given", True)
    by_file = FILE_NAME in (reading.source, reading.target)
    pairs = [] if by_file else [pair for pair in parties.ranked_pairs(columns, source, target) if pair.score > 0]
    has_directions = any(map(directions_in, columns))
    if pairs and has_directions and not (source or target) and _subscriber_is_second(pairs[0]):
        pairs[0] = pairs[0]._replace(source=pairs[0].target, target=pairs[0].source, is_oriented=False)
    paired = _of_pairs(pairs, is_oriented=has_directions or not trial.bench.excerpt.has_header)
    if pairs and pairs[0].score >= CONVINCING and pairs[0].is_borne_out:
        return paired
    alone = _of_one_column(trial, columns, source, target, has_directions)
    if not alone.ranked or not pairs:
        return alone if alone.ranked else paired._replace(is_sure=False)
    best, other = pairs[0], alone.ranked[0][1]
    if best.source.distinct == 1 < best.source.count and has_directions and best.target is other and alone.is_sure:
        # A column that never changes gives the same counts as the file's name, and has the subscriber's own id.
        is_id = best.is_borne_out and trial.bench.excerpt.inputs == 1
        return paired._replace(is_sure=True) if is_id else alone
    is_own_log = has_directions or len(trial.bench.excerpt.files) > 1 or any(map(could_be_codes, columns))
    if best.score >= 1.5 or not (is_own_log and other and other.words and likeness(other) > 0):
        return Options([*paired.ranked[:2], alone.ranked[0]], best.evidence)
    return alone._replace(ranked=[alone.ranked[0], paired.ranked[0], *alone.ranked[1:]])


def _subscriber_is_second(pair: Pair) -> bool:
    """Beside a column of directions it is the one with far fewer ids, or else the first, unless the names say."""
    source, target = pair.source, pair.target
    if parties.say_who_called(source, target) or parties.are_subscriber_and_other(source, target):
        return False
    fewer, more = sorted((source, target), key=lambda column: column.distinct)
    is_clear = 3 * fewer.distinct <= more.distinct or fewer.distinct == 1 < more.distinct
    return fewer is target if is_clear else target.at < source.at


def _of_pairs(pairs: list[Pair], is_oriented: bool) -> Options:
    """`is_oriented` says that something other than the names tells which column is the source."""
    if not pairs:
        return Options([])
    best, ranked = pairs[0], [_calling(pair.source, pair.target) for pair in pairs]
    if not (best.is_oriented or is_oriented):
        ranked.insert(1, _calling(best.target, best.source))
        return Options(ranked, f"{best.evidence}, but nothing tells which of them calls")
    has_rivals = any(pair.score > best.score - 0.7 for pair in pairs[1:])
    return Options(ranked, best.evidence + (", but others could" if has_rivals else ""), not has_rivals)


def _calling(source: Column, target: Column) -> Option:
    return source, target, f"if {source} calls {target}"


def _of_one_column(
    trial: Trial, columns: Sequence[Column], source: Column | None, target: Column | None, has_directions: bool
) -> Options:
    lone = [known] if (known := source or target) else list(filter(parties.could_be_party, columns))
    lone = [column for column in lone if column.distinct > 1 or column.count < 5 or column.words & _A_CONTACT]
    lone.sort(key=likeness_alone, reverse=True)
    if not lone or not all(map(has_name, trial.bench.excerpt.sources)) or likeness(lone[0]) < -1:
        return Options([])
    other, *rest = lone
    by_file = FILE_NAME in (trial.reading.source, trial.reading.target)
    calls_in = (
        other is source or trial.reading.target == FILE_NAME or (other.words & words.CALLER and not has_directions)
    )
    opposite = words.CALLEE if calls_in else words.CALLER
    if not by_file and any(column.words & opposite and not column.count for column in trial.bench.columns.values()):
        return Options([])  # The other party has a column, which cannot be read.
    ranked: list[Option] = [(other, None, _IF_LOGS) if calls_in else (None, other, _IF_LOGS)]
    ranked += [(None, column, f"if {column} is the other party") for column in rest[:1]]
    evidence = f"only {other} holds a party, so a file is taken as the log of one subscriber, who gets its name"
    is_clear = all(likeness_alone(column) + 0.4 <= likeness_alone(other) for column in rest)
    return Options(ranked, evidence, by_file or (is_clear and not parties.never_repeats(other)))
