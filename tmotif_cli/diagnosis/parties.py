"""Which columns hold the two parties, by their values and their names."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells.names import PAIRS, simplify
from tmotif_cli.diagnosis import vocabulary as words
from tmotif_cli.diagnosis.directions import directions_in
from tmotif_cli.diagnosis.survey import Column
from tmotif_cli.runtime.arrays import numbers

CONVINCING = 2.5
"""The score from which two columns are taken for parties."""

_MOST_CANDIDATES, _ROWS = 20, 3000
_PHONE = r"^\+?[\d ()-]{7,20}$"
_FLAGS = {"0", "1", "yes", "no"}
_SIDES = words.CALLER | words.CALLEE | words.FIRST | words.SECOND
_NAMED_PARTY = words.CALLER | words.CALLEE | words.SUBSCRIBER | words.OTHER_PARTY | words.NUMBER


class Pair(NamedTuple):
    score: float
    source: Column
    target: Column
    is_oriented: bool
    """Whether the names say which is the source."""
    shared: float
    """How much of either column's cells the other has too."""
    is_borne_out: bool
    """Whether both names, or the values, say that the two hold the same kind of thing."""

    @property
    def evidence(self) -> str:
        reasons = ["by their names"] if self.is_oriented else []
        reasons += [f"as {self.shared:.0%} of the ids in either are in the other too"] if self.shared >= 0.1 else []
        why = " and ".join(reasons) or "as no other two columns look more like ids"
        return f"{self.source} and {self.target} hold the parties, {why}"


def could_be_party(column: Column) -> bool:
    if column.fill < 0.3 or column.time_kind or pa.types.is_boolean(column.type) or column.counts_rows:
        return False
    if (
        column.count >= 4
        and column.labels
        and {label.lower() for label in column.labels} <= words.NO_DIRECTION | _FLAGS
    ):
        return False
    if column.words & (words.DURATION | words.TIME) and not column.words & (_NAMED_PARTY | _SIDES):
        return False
    is_no_id = column.width >= 200 or column.mostly(r"^-?\d*[.,]\d*[1-9]\d*$|^\{|^(?i:true|false)$")
    return not is_no_id and not directions_in(column)


def likeness(column: Column) -> float:
    """How much one column alone looks like a party."""
    score = 0.5 * bool(column.words & words.NUMBER) + 0.5 * bool(column.words & _NAMED_PARTY)
    score += 0.5 * column.mostly(_PHONE) - 0.4 * ("name" in column.words) - 2 * (1 - column.fill)
    score -= 2.5 * _holds_labels(column)
    return score - 3 * bool(column.words & (words.NO_PARTY | words.DURATION) or {"id", "p"} <= column.words)


def likeness_alone(column: Column) -> float:
    """How much a column looks like the other party in one subscriber's log, who has several contacts more than once."""
    is_unique = column.distinct == column.count >= 5 and not column.mostly(_PHONE)
    return likeness(column) - (never_repeats(column) or is_unique or (column.distinct == 1 and column.count >= 5))


def _holds_labels(column: Column) -> bool:
    """A few short words or codes, under a name that is no party's."""
    is_few = 1 < column.distinct <= 6 and column.count >= 3 * column.distinct
    return is_few and not column.words & (_NAMED_PARTY | _SIDES) and column.mostly(r"^(\D{1,20}|-?\d\d?)$")


def never_repeats(column: Column) -> bool:
    return column.count >= 20 and column.distinct == column.count


def are_subscriber_and_other(one: Column | None, other: Column | None) -> bool:
    """Whether the names say that one is a subscriber, whichever of the two called. None is the file's name."""
    if one is None or other is None:
        return one is None
    if one.words & (words.OTHER_PARTY | words.CALLER) or say_who_called(one, other):
        return False
    if other.words & words.OTHER_PARTY:
        return True
    return bool(one.words & words.SUBSCRIBER and not other.words & (words.SUBSCRIBER | words.THING))


def say_who_called(source: Column | None, target: Column | None) -> bool:
    return bool(source and target and _only(source, words.CALLER, words.CALLEE) and target.words & words.CALLEE)


def are_named_alike(source: Column, target: Column) -> bool:
    """Whether the names make the two the same kind of thing."""
    return _naming(source, target) >= 3


def _only(column: Column, these: frozenset[str], those: frozenset[str]) -> bool:
    return bool(column.words & these and not column.words & those)


def _naming(source: Column, target: Column) -> float:
    """How strongly the names say that these are the source and the target."""
    twins = source.words != target.words and source.words - _SIDES == target.words - _SIDES
    if any(simplify(source.name) in sources and simplify(target.name) in targets for sources, targets in PAIRS):
        return 4
    if say_who_called(source, target):
        return 3 + twins
    is_couple = any(first in source.words and second in target.words for first, second in words.COUPLES)
    if is_couple or (twins and source.words & words.FIRST and target.words & words.SECOND):
        return 3
    if are_subscriber_and_other(source, target):
        return 2 + bool(target.words & words.OTHER_PARTY) if source.words & words.SUBSCRIBER else 1
    sided = _only(source, words.CALLER, words.CALLEE) or _only(target, words.CALLEE, words.CALLER)
    return 2 if target.words & words.THING and source.words & words.SUBSCRIBER else float(sided)


def ranked_pairs(columns: Sequence[Column], source: Column | None = None, target: Column | None = None) -> list[Pair]:
    """The best first. If the source or the target is known, only the pairs that have it."""
    known = [party for party in (source, target) if party]
    free = [column for column in columns if column not in known and could_be_party(column)]
    likely = sorted(free, key=likeness, reverse=True)[:_MOST_CANDIDATES]
    chosen = [*known, *(column for column in free if column in likely)]
    if len(chosen) < 2:
        return []
    codes = numbers(pc.dictionary_encode(pa.concat_arrays([column.cells[:_ROWS] for column in chosen])).indices)
    ids = dict(zip(chosen, codes.astype(np.int64).reshape(len(chosen), -1)))
    pairs = []
    for one, other in combinations(chosen, 2):
        if known and one not in known:
            continue
        filled = one.filled[:_ROWS] & other.filled[:_ROWS]
        score, shared = _by_values(one, other, ids[one][filled], ids[other][filled])
        forward, backward = _naming(one, other), _naming(other, one)
        if one is target or (not known and backward > forward):
            one, other, forward, backward = other, one, backward, forward
        if one.words & words.SUBSCRIBER and other.words & words.THING:
            score = max(score, 0)  # They may be numbered apart, and then equal ids mean nothing.
        score += likeness(one) + likeness(other) + forward + 0.3 * (abs(one.at - other.at) == 1)
        score -= 2.5 * (shared < 0.05 and forward < 2 and not _are_alike(one, other))
        is_borne_out = shared >= 0.05 or forward >= 2 or (_are_alike(one, other) and one.mostly(r"\d"))
        pairs.append(Pair(score, one, other, bool(known) or forward > backward, shared, is_borne_out))
    return sorted(pairs, key=lambda pair: -pair.score)


def _are_alike(one: Column, other: Column) -> bool:
    phones = one.mostly(_PHONE) + other.mostly(_PHONE)
    return phones == 2 or (not phones and one.shape == other.shape)


def _by_values(one: Column, other: Column, first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """Parties share their ids and answer each other. A number and its owner's name, or two durations, go in step."""
    if not len(first) or np.mean(first == second) > 0.5 or _go_in_step(one, other):
        return -9, 0
    links = np.unique((first << 32 | second)[first != second])
    fewer, more = sorted((len(np.unique(first)), len(np.unique(second))))
    shared = float(min(np.isin(first, second).mean(), np.isin(second, first).mean()))
    answered = float(np.isin((links & 0xFFFFFFFF) << 32 | links >> 32, links).mean())
    alike = _are_alike(one, other)
    score = alike + (2 * shared + 2 * answered) * (1 if more > 3 or len(first) < 20 else 0.3)
    is_one_to_one = len(first) >= 10 and len(links) <= 1.1 * more <= 0.9 * len(first) and fewer >= 0.6 * more
    if is_one_to_one and shared < 0.05:
        score -= 1 if alike and abs(one.width - other.width) < 1 else 4
    for column in (one, other):
        if never_repeats(column) and not shared:
            score -= 1.5
        elif column.distinct == 1 and (column.words & words.SUBSCRIBER or (alike and column.mostly(r"\d"))):
            score += 0 if column.mostly(r"^-?\d\d?$") and not column.words & words.SUBSCRIBER else 1
        elif column.distinct == 1 and column.count >= 5 and not column.words & _NAMED_PARTY:
            score -= 2
        elif _holds_labels(column) and shared >= 0.5:
            score += 2.5
    return score, shared


def _go_in_step(one: Column, other: Column) -> bool:
    """As the length of a call does with its billed part: never less, and mostly only a little more."""
    if one.numbers is None or other.numbers is None or np.nanmax(one.numbers) < 100:
        return False
    more = one.numbers - other.numbers
    one_sided = max(np.mean(more >= 0), np.mean(more <= 0)) > 0.98
    return bool(
        one_sided and np.mean(np.abs(more) <= 30) > 0.5 and np.nanmin(np.minimum(one.numbers, other.numbers)) < 30
    )
