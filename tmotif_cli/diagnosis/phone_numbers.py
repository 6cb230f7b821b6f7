"""Finding ids that are one phone number in two spellings."""

import re
from collections.abc import Iterator
from itertools import combinations, groupby, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import ids
from tmotif_cli.runtime.arrays import column, matches, numbers

_PHONE_LIKE = r"^[+(\d][ +()./-]*(\d[ +()./-]*){6,18}$"
_NO_PHONE = r"^\d{1,3}(\.\d{1,3}){3}$|^\d+\.\d+$"
_MOST_PAIRS = 5000


def spelt_twice(nodes: pa.Array) -> list[tuple[str, str]]:
    """A few pairs of the distinct `nodes`."""
    pairs = list(islice(_same_numbers(nodes), 3))
    # Among thousands of plain numbers, one may end in another by chance.
    by_chance = len(nodes) > 2000 and len(pairs) < 3 and all(_is_bare(number) for pair in pairs for number in pair)
    return [] if by_chance else pairs


def regions_of(pair: tuple[str, str]) -> list[str]:
    """Where the two could be one number: the region of either, if it has a country code, or else some large ones."""
    from tmotif_cli.cells import dialling

    longer_first = sorted(map(_significant, pair), key=len, reverse=True)
    if len(longer_first[0]) == len(longer_first[1]) and not any(number.startswith(("+", "00")) for number in pair):
        return ["US", "GB", "DE"]
    full = (dialling.e164("+" + number, None) for number in longer_first)
    return list(dict.fromkeys(dialling.region_of(number) for number in full if number))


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
