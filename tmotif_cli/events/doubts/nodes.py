"""What a sample of the ids gives cause to doubt. `--trust-ids` settles all of it."""

import re
from collections.abc import Iterator, Set
from itertools import combinations, groupby, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import ids
from tmotif_cli.cells.lists import SEPARATOR
from tmotif_cli.events.doubts import Doubt
from tmotif_cli.events.layouts import layout_of
from tmotif_cli.events.naming import spelled, without_side
from tmotif_cli.options.reading import Reading
from tmotif_cli.runtime.arrays import column, flags, matches, numbers

_TRUST = "--trust-ids keeps it with no warning"
_PLACEHOLDERS = ["NA", "N/A", "NULL", "null", "None", "nan", "NaN"]
_PLACEHOLDERS += ["#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"]
_WITHHELD = [case(word) for word in ("anonymous", "restricted", "unknown") for case in (str.lower, str.title)]
_ODD = {
    "^#": ("an id that starts with #", "if its line is a comment, put a space after the #"),
    r"^\d+\.0$": ("an id that ends in .0", "it differs from the id without .0, so export the ids as integers or text"),
}
_PHONE_LIKE = r"^[+(\d][ +()./-]*(\d[ +()./-]*){6,18}$"
_NO_PHONE = r"^\d{1,3}(\.\d{1,3}){3}$|^\d+\.\d+$"
_MOST_PAIRS = 5000


def doubts_about_nodes(sample: pa.RecordBatch, reading: Reading, subscribers: Set[str]) -> Iterator[Doubt]:
    """`subscribers` are the nodes whose own logs these are, and which are rightly busy."""
    parties = [spelled(sample[role], reading) for role in ("source", "target")]
    tally = pc.value_counts(pa.concat_arrays(parties))
    nodes = tally.field("values")
    hubs = list(_hubs(nodes, numbers(tally.field("counts")), len(sample), subscribers))
    yield from hubs
    if reading.bipartite:
        nodes, parties = pc.unique(without_side(nodes)), [without_side(party) for party in parties]
    if nodes.type == ids.TEXT:
        yield from () if hubs else _odd_ids(nodes, reading)
        yield from () if reading.split_targets else _lists(*parties)
    yield from () if reading.phone_region else _spellings(nodes)


def _hubs(nodes: pa.Array, counts: np.ndarray, events: int, subscribers: Set[str]) -> Iterator[Doubt]:
    busiest = np.flatnonzero(counts >= max(events / 20, 30))
    usual = np.sort(counts)[-10] if len(busiest) and len(counts) > 20 else events
    for at in busiest[np.argsort(-counts[busiest], kind="stable")].tolist():
        if counts[at] >= 10 * usual and str(nodes[at].as_py()) not in subscribers:
            rest = (
                f"is in {counts[at] / events:.0%} of the events; if it is voicemail or a placeholder, "
                f"leave it out with --ignore-node; {_TRUST}"
            )
            yield Doubt(f"node {nodes[at].as_py()} {rest}", f"one node {rest}")


def _odd_ids(nodes: pa.Array, reading: Reading) -> Iterator[Doubt]:
    """Ids that were kept as written, but may mean something else."""
    placeholders = _PLACEHOLDERS + (_WITHHELD if layout_of(reading).may_lack else [])
    for name in nodes.filter(pc.is_in(nodes, pa.array(placeholders, nodes.type))).to_pylist():
        rest = "was read as a node; if it means unknown, give --ignore-node"
        yield Doubt(f"{name} {rest} {name}; {_TRUST}", f"a placeholder {rest}")
    for pattern, (kind, advice) in _ODD.items():
        for name in nodes.filter(pc.match_substring_regex(nodes, pattern))[:1].to_pylist():
            rest = f"was read as a node; {advice}; {_TRUST}"
            yield Doubt(f"{name!r} {rest}", f"{kind} {rest}")


def _lists(source: pa.Array, target: pa.Array) -> Iterator[Doubt]:
    parted = matches(target, SEPARATOR)
    if not parted.any():
        return
    # Names such as "Doe, Jane" have commas too, but they have them as sources as well.
    lists = target.filter(column(parted & ~flags(pc.is_in(target, source))))
    parts = ids.stripped(pc.list_flatten(pc.split_pattern_regex(lists, SEPARATOR)))
    known = flags(pc.is_in(parts, pa.concat_arrays([source, target]))).any()
    most = pc.max(pc.count_substring_regex(source, SEPARATOR)).as_py()
    longer = (numbers(pc.count_substring_regex(lists, SEPARATOR)) > most).any()
    if len(lists) and (known or longer or 4 * matches(source, SEPARATOR).sum() < parted.sum()):
        rest = "look like lists, and each was read as one node; give --split-targets, or --trust-ids if each is one"
        yield Doubt(f"targets such as {lists[0].as_py()[:60]!r} {rest}", f"some targets {rest}")


def _spellings(nodes: pa.Array) -> Iterator[Doubt]:
    pairs = list(islice(_same_numbers(nodes), 3))
    # Among thousands of plain numbers, one may end in another by chance.
    by_chance = len(nodes) > 2000 and len(pairs) < 3 and all(_is_bare(number) for pair in pairs for number in pair)
    if pairs and not by_chance:
        rest = (
            "look like one phone number, and were read as two nodes; give --phone-region with a region such as GB, "
            "or --trust-ids if they are two"
        )
        yield Doubt("{!r} and {!r} {}".format(*pairs[0], rest), f"two ids {rest}")


def _is_bare(number: str) -> bool:
    return number.isdigit() and not number.startswith("0")


def _same_numbers(nodes: pa.Array) -> Iterator[tuple[str, str]]:
    if nodes.type == ids.TEXT:
        nodes = nodes.filter(column(matches(nodes, _PHONE_LIKE) & ~matches(nodes, _NO_PHONE)))
        digits = nodes
        for mark in " +()./-":
            digits = pc.replace_substring(digits, mark, "")
        tails = numbers(pc.utf8_slice_codeunits(digits, -7).cast(pa.int64()))
    else:
        nodes = nodes.filter(column(numbers(nodes) >= 10**7))
        tails = numbers(nodes) % 10**8
    ordered = np.sort(tails)
    shared = np.flatnonzero(np.isin(tails, ordered[1:][ordered[1:] == ordered[:-1]]))
    suspects = sorted(zip(tails[shared].tolist(), map(str, nodes.take(column(shared)).to_pylist())))
    groups = ([number for _, number in group] for _, group in groupby(suspects, key=lambda suspect: suspect[0]))
    pairs = (pair for group in groups for pair in combinations(group[:20], 2))
    return (pair for pair in islice(pairs, _MOST_PAIRS) if _are_one_number(*pair))


def _are_one_number(one: str, other: str) -> bool:
    shorter, longer = sorted((one, other), key=lambda number: len(_significant(number)))
    national, whole = _significant(shorter), _significant(longer)
    if national == whole:
        return len(national) >= 7 or not (one + other).isdigit()
    if not whole.endswith(national[1:]) or (_is_bare(one) and _is_bare(other) and len(whole) < 10):
        return False
    return _is_dialled_as(shorter, "+" + whole) or _is_dialled_as(longer, "+" + national)


def _significant(number: str) -> str:
    """The digits, but for those that lead out of the area or the country."""
    return re.sub(r"^(011(?=\d{11})|0*)", "", re.sub(r"\D", "", number))


def _is_dialled_as(number: str, international: str) -> bool:
    from tmotif_cli.cells import dialling

    full = dialling.e164(international, None)
    return bool(full and dialling.e164(number, dialling.region_of(full)) == full)
