"""What the values of a column say of direction, and what the rows say of who is in which column."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from tmotif_cli.cells import directions
from tmotif_cli.cells.directions import INCOMING, OUTGOING, DirectionParser
from tmotif_cli.cells.names import simplify
from tmotif_cli.diagnosis import vocabulary
from tmotif_cli.diagnosis.findings import Choice, Flags
from tmotif_cli.diagnosis.measures import MOMENT, Calls
from tmotif_cli.diagnosis.survey import Column

_MOST_WORDS, _MOST_CHOICES = 4, 4
_VAGUE_LETTERS = [set(pair.split("/")) for pair in vocabulary.LETTERS if pair != "i/o"]
_ANDROID_CODES, _ANDROID_INCOMING = set("1234567"), "1 3 4 5 6 7".split()


class Directions(NamedTuple):
    column: Column
    incoming: list[str]
    outgoing: list[str]
    are_usual: bool
    """Whether the words are those that `--direction` knows, or nearly all are."""

    @property
    def others(self) -> list[str]:
        return [label for label in self.column.labels if label not in (*self.incoming, *self.outgoing)]

    @property
    def are_plain(self) -> bool:
        """Whether the words can hardly mean anything else, as `In bundle`, a `status` of `sent`, or R and S could."""
        if self.column.words & vocabulary.DIRECTION:
            return True
        if self.column.words & {"status", "state"} or {*map(str.lower, self.column.labels)} in _VAGUE_LETTERS:
            return False
        meanings = (vocabulary.words_of(label) for label in (*self.incoming, *self.outgoing))
        beside = {word for words in meanings if words & {"in", "out"} for word in words if len(word) > 3}
        return beside <= vocabulary.NO_DIRECTION | {"missed", "message"}

    @property
    def flags(self) -> Flags:
        """Rows with other values are taken as outgoing."""
        parser = DirectionParser(directions.said_by_name(self.column.name))
        known = all(parser.of_value(label) in (INCOMING, OUTGOING) for label in self.column.labels)
        listed = {} if known and self.column.fill == 1 else {"incoming": (",".join(self.incoming or ["in"]),)}
        return {"direction": self.column.ref, **listed}


def directions_in(column: Column) -> Directions | None:
    """If the column's values are words for in and out."""
    # True and false say nothing of direction under a name such as `missed` or `opted_in`.
    bare = simplify(column.name).removeprefix("is").replace("call", "").replace("missed", "")
    parser = DirectionParser(directions.said_by(bare) or _said_by_word(bare) or OUTGOING * bare.endswith("fromme"))
    usual = {label: parser.of_value(label) for label in column.labels if len(label.split()) <= _MOST_WORDS}
    said = {label: way or _said_by_word(label) for label, way in usual.items()}
    if letter := vocabulary.LETTERS.get("/".join(sorted(label.lower() for label in column.labels))):
        is_meant = letter == "i" or column.words & (vocabulary.DIRECTION | vocabulary.KIND)
        said = {label: INCOMING if label.lower() == letter else OUTGOING for label in said} if is_meant else said
    are_usual = _suffice(usual, column) and parser.if_true == directions.said_by(bare)
    if not are_usual and not (_suffice(said, column) and {INCOMING, OUTGOING} <= set(said.values())):
        return None
    incoming, outgoing = ([label for label in said if said[label] == way] for way in (INCOMING, OUTGOING))
    return Directions(column, incoming, outgoing, are_usual)


def _said_by_word(text: str) -> int:
    """By more words than `--direction` knows, and in a value such as `SmsIn`."""
    words = vocabulary.words_of(text)
    more = INCOMING * bool(words & vocabulary.INCOMING) + OUTGOING * bool(words & vocabulary.OUTGOING)
    return directions.said_by(" ".join(sorted(words))) or more


def _suffice(said: dict[str, int], column: Column) -> bool:
    known = [label for label, way in said.items() if way in (INCOMING, OUTGOING)]
    if all(vocabulary.words_of(label) & {"missed", "rejected", "declined", "blocked", "voicemail"} for label in known):
        return False
    share = sum(column.labels[label] for label in known) / column.count
    both_ways = {INCOMING, OUTGOING} <= set(said.values())
    return share >= 0.9 or (both_ways and (share >= 0.5 or 2 * len(known) >= len(column.labels)))


def could_be_codes(column: Column) -> bool:
    """Whether a column's few values could stand for directions, though we do not know them."""
    if not 2 <= len(column.labels) <= 8 or column.fill < 0.9 or column.time_kind:
        return False
    if 2 * column.distinct > column.count and not column.words & (vocabulary.DIRECTION | vocabulary.KIND):
        return False
    meanings = [vocabulary.words_of(label) for label in column.labels]
    return not all(words and words <= vocabulary.NO_DIRECTION | {"no", "answer", "missed"} for words in meanings)


def code_choices(column: Column) -> list[Choice]:
    """A choice for each value that could be the incoming one."""
    labels = list(column.labels)
    lists = [[label] for label in sorted(labels[:_MOST_CHOICES])]
    if set(labels) <= _ANDROID_CODES and "2" in labels:
        incoming = [code for code in _ANDROID_INCOMING if code in labels]
        lists = [incoming, *(other for other in lists if other != incoming)]
    return [
        Choice({"direction": column.ref, "incoming": (",".join(codes),)}, f"if {' or '.join(codes)} means incoming")
        for codes in lists
    ]


class Order(Enum):
    """What the two party columns are, beside a column of directions."""

    SUBSCRIBER_FIRST = auto()
    SUBSCRIBER_SECOND = auto()
    BOTH_SIDES = auto()
    """One is the subscriber, and each call is in the logs of both."""
    CALLER_FIRST = auto()


class Verdict(NamedTuple):
    order: Order | None = None
    evidence: str = ""
    is_overwhelming: bool = False


def judge_order(calls: Calls, incoming: np.ndarray, outgoing: np.ndarray) -> Verdict:
    """The calls are as written, with no swap. The masks tell which are which."""
    calls, incoming = calls[incoming | outgoing], incoming[incoming | outgoing]
    ins, outs = calls[incoming], calls[~incoming]
    if min(len(ins), len(outs)) < 2:
        return Verdict()
    later, earlier = calls.on_pairs
    twins = (incoming[later] != incoming[earlier]) & (calls.start[later] - calls.start[earlier] <= MOMENT)
    mirrored = int(np.count_nonzero(twins & (calls.link[later] != calls.link[earlier])))
    are_mirrored = mirrored >= 2 and 2 * mirrored >= (0.7 if calls.are_coarse else 0.1) * len(calls)

    def nodes(*arrays: np.ndarray) -> int:
        return len(np.unique(np.concatenate(arrays)))

    # Under the right reading, the fewest subscribers account for all the rows.
    sources, targets = nodes(calls.source), nodes(calls.target)
    side, called = min(sources, targets), min(nodes(outs.source, ins.target), nodes(outs.target, ins.source))
    order = Order.SUBSCRIBER_SECOND if 2 * targets <= sources else Order.SUBSCRIBER_FIRST
    if are_mirrored:
        evidence = f"{mirrored:,} calls have an in row and an out row with the parties the other way round"
        order = Order.BOTH_SIDES if order is Order.SUBSCRIBER_FIRST else order
        return Verdict(order, evidence, 2 * mirrored >= 0.7 * len(calls))
    if (repeated := int(twins.sum()) - mirrored) >= max(3, 0.4 * len(calls)):
        return Verdict(Order.CALLER_FIRST, f"{repeated:,} calls have an in row and an out row that are alike", True)
    if len(calls) < 8:
        return Verdict()
    # In logs, a pair stands in both orders only if both are subscribers, and then their calls have a row from each.
    both_orders = min(np.isin(rows.link, calls.reverse_link).mean() for rows in (ins, outs))
    could_be_logs = both_orders - 2 * mirrored / len(calls) < 0.3
    if could_be_logs and side <= 0.8 * called and called - side >= 2:
        place = "target" if order is Order.SUBSCRIBER_SECOND else "source"
        who = "one id is" if side == 1 else f"the same {side:,} ids are"
        return Verdict(order, f"{who} the {place} of both the in and the out rows")
    # A subscriber's log has a contact under both directions, where the caller's column would have the two reversed.
    kept, reversed_ = (len(np.intersect1d(outs.link, links)) for links in (ins.link, ins.reverse_link))
    if could_be_logs and kept >= 3 and kept >= 4 * reversed_:
        return Verdict(order, f"{kept:,} pairs of ids stand in the same order in both in and out rows")
    if not reversed_ and min(np.isin(ins.link, outs.link).sum(), np.isin(outs.link, ins.link).sum()) >= 3:
        return Verdict(order, "ids stand in the same order in both in and out rows, and never in the other")
    if called <= 0.8 * side and side - called >= 2 and 4 * kept <= max(reversed_, 1):
        who = "one id is" if called == 1 else f"the same {called:,} ids are"
        evidence = f"{who} in one column in the out rows, and in the other in the in rows"
        return Verdict(Order.CALLER_FIRST, evidence, 4 * called <= side)
    return _by_habit(calls.link[later] == calls.link[earlier], incoming[later] != incoming[earlier])


def _by_habit(same_order: np.ndarray, turned: np.ndarray) -> Verdict:
    """For logs with no set of subscribers. The masks compare each row with the one before it of the same pair.

    A pair tends to call the same way again, or to take turns. If the first column is the caller, it shows that habit
    whether or not the direction has turned. If it is either side, a turn shows the opposite one.
    """
    groups = same_order[~turned], same_order[turned]
    usual, after_turn = ((2 * group.sum() - len(group)) / np.sqrt(max(1, len(group))) for group in groups)
    if min(abs(usual), abs(after_turn)) < 3 or groups[1].mean() > 0.9:
        return Verdict()
    if groups[1].mean() < 0.1 or usual * after_turn > 0:
        return Verdict(Order.CALLER_FIRST, "the order of a pair's ids, not the direction, follows its habit of calling")
    return Verdict(Order.SUBSCRIBER_FIRST, "a pair's habit of calling shows only once the direction is heeded")
