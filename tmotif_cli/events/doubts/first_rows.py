"""What a file's header and first rows give cause to doubt."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import directions, ids, values
from tmotif_cli.cells.directions import INCOMING, OUTGOING, DirectionParser
from tmotif_cli.cells.names import say_who_called, simplify
from tmotif_cli.cells.times import NumericTimes
from tmotif_cli.errors import TmotifError
from tmotif_cli.events.columns import konect_header, width
from tmotif_cli.events.doubts import Doubt
from tmotif_cli.events.layouts import layout_of
from tmotif_cli.events.rows import File
from tmotif_cli.options.conditions import PLAIN_NUMBER, Condition
from tmotif_cli.runtime.arrays import column, matches

_MOST_COLUMNS, _MOST_LABELS, _MOST_WORDS = 300, 32, 4
_DIRECTION_NAMES = ("direction", "calldirection", "inout")
_WEIGHT_NAMES = ("weight", "rating", "score", "sign", "amount", "count")


def doubts_about(file: File) -> Iterator[Doubt]:
    reading, table = file.reading, file.table
    yield from map(Doubt, [*file.columns.doubts, *file.timing.doubts])
    if not reading.columns:
        yield from map(Doubt, table.doubts)
    if not reading.columns and not reading.names_parties:
        for role in file.columns.float_ids:
            name = file.columns.names[role]
            yield Doubt(f"read ids such as 123.0 in column {name!r} as 123; give --source and --target to accept that")
    for check in (_direction_column, _extra_columns, _weight_as_time, _slots, _konect_header):
        yield from check(file)


def _direction_column(file: File) -> Iterator[Doubt]:
    table, reading, names = file.table, file.reading, file.columns.names
    if reading.direction or reading.names_parties or reading.layout or say_who_called(names["source"], names["target"]):
        return
    used = {file.columns.positions[role] for role in ("time", "source", "target")}
    used |= {file.columns.positions[role] for role, test in file.columns.conditions.items() if _keeps_outgoing(test)}
    unused = [at for at in range(min(len(table.names), _MOST_COLUMNS)) if at not in used]
    doubt = "so incoming rows may have been read the wrong way round"
    settled = "or --source and --target if they have not"
    for at in unused:
        if _says_directions(table.names[at], table.sample(at)):
            name = repr(table.names[at]) if table.has_header else at + 1
            yield Doubt(f"column {name} says in or out, {doubt}; give --direction {name}, {settled}")
            return
    for at in unused:
        if simplify(table.names[at]) in _DIRECTION_NAMES:
            remedy = f"give --direction {table.names[at]!r} with its --incoming values, {settled}"
            message = f"there is a direction column, {doubt}; {remedy}"
            if simplify(names["source"]).startswith("msisdn") and len(table.sample(at)):
                raise TmotifError(f"{table.source.name}: {message}")
            yield Doubt(message)


def _keeps_outgoing(test: Condition) -> bool:
    return test.operator == "=" and all(directions.said_by(value) == OUTGOING for value in test.values)


def _says_directions(name: str, sample: pa.Array) -> bool:
    seen = _few_labels(sample)
    # True and false say nothing of direction under a name such as `missed` or `opted_in`.
    bare = simplify(name).removeprefix("is").replace("call", "").replace("missed", "")
    parser = DirectionParser(directions.said_by(bare))
    said = {label: parser.of_value(label) for label in seen if len(label.split()) <= _MOST_WORDS}
    known = [label for label in said if said[label] in (INCOMING, OUTGOING)]
    if not any(parser.of_value(label.lower().replace("missed", "")) for label in known):
        return False
    share = sum(seen[label] for label in known) / sum(seen.values())
    both_ways = {INCOMING, OUTGOING} <= set(said.values())
    return share >= 0.9 or (both_ways and (share >= 0.5 or 2 * len(known) >= len(seen)))


def _few_labels(sample: pa.Array) -> dict[str, int]:
    """How often each value but the empty one occurs, if there are only a few."""
    if pa.types.is_nested(sample.type) or pa.types.is_temporal(sample.type):
        return {}
    tally = pc.value_counts(values.trimmed(ids.plain(sample)))
    rows = tally.to_pylist() if len(tally) <= _MOST_LABELS else []
    return {row["values"]: row["counts"] for row in rows if row["values"]}


def _extra_columns(file: File) -> Iterator[Doubt]:
    most = len(layout_of(file.reading).names.split())
    if most and not file.reading.time and width(file.table) > most:
        yield Doubt(
            f"there are {width(file.table)} columns, and --layout {file.reading.layout} has at most {most}, so the "
            "wrong ones may have been read; say what they are with --columns in its place"
        )


def _weight_as_time(file: File) -> Iterator[Doubt]:
    table, reading = file.table, file.reading
    by_position = layout_of(reading).roles or not table.has_header
    if reading.columns or reading.time or not by_position or not isinstance(file.timing.times, NumericTimes):
        return
    at = file.columns.positions["time"]
    by_name = simplify(table.names[at]) in _WEIGHT_NAMES or (at == 2 and konect_header(table))
    if by_name or _are_weights(file.sample("time")):
        yield Doubt(
            f"column {at + 1} was read as the time, but looks like a weight or a rating; say what the columns are "
            "with --columns, such as source,target,_,time"
        )


def _are_weights(sample: pa.Array) -> bool:
    """Mostly small numbers, which repeat or lie on a short scale, and do not advance as times do."""
    text = values.trimmed(sample)
    text = pc.utf8_ltrim(text.filter(column(matches(text, PLAIN_NUMBER))), "+")
    found = np.asarray(text.cast(pa.float64()))
    if len(found) < 2 or np.median(np.abs(found)) > 100:
        return False
    distinct, short_scale, steps = len(np.unique(found)), np.abs(found).max() <= 10, np.diff(found)
    if distinct == 1:
        return bool(short_scale and found[0] != 0 and len(found) > 2)
    disordered = 4 * min(np.sum(steps > 0), np.sum(steps < 0)) >= np.count_nonzero(steps)
    return bool(disordered and (short_scale or 2 * distinct <= len(found)))


def _slots(file: File) -> Iterator[Doubt]:
    if file.reading.layout == "sociopatterns" and file.reading.merge is None and not file.reading.no_merge:
        yield Doubt(
            "each row of this layout is a 20-second slot, so a longer contact counts as many events; give --merge 20, "
            "or --no-merge to count slots"
        )


def _konect_header(file: File) -> Iterator[Doubt]:
    kind = konect_header(file.table)[:1]
    if kind == ["bip"] and not file.reading.bipartite:
        yield Doubt("a header says bip, so sources and targets may be numbered apart; give --bipartite")
    if kind == ["sym"] and file.reading.uses_directions and not file.reading.names_parties:
        yield Doubt(
            "the header says sym, so the order of the two nodes means nothing; count with --undirected, or give "
            "--source and --target to take that order as a direction"
        )
