"""Columns of phone numbers in E.164 form. The library is asked once for each prefix and length that matters."""

import re
import threading
from functools import cache

import numpy as np
import pyarrow as pa

from tmotif_cli.cells import ids
from tmotif_cli.kernels import phones
from tmotif_cli.kernels.phones import (
    AS_WRITTEN,
    HEAD_BYTES,
    MOST_DIGITS,
    MOST_GROWTH,
    MOST_INTEGER_DIGITS,
    Prefixes,
    root_of,
)
from tmotif_cli.kernels.text import Strings
from tmotif_cli.runtime.arrays import column, numbers, scratch


def fit_integers(array: pa.Array) -> bool:
    """Whether `NumberingPlan.coded` can take these ids."""
    values = numbers(array)
    return bool(values.min(initial=0) >= 0 and values.max(initial=0) < 10**MOST_INTEGER_DIGITS)


class NumberingPlan:
    """What has been learnt of one region's numbers. Threads may share it."""

    def __init__(self, region: str) -> None:
        self._region, self._lock = region, threading.Lock()
        self._used = root_of(MOST_DIGITS, 1) + 1
        size = 2 * self._used
        heads = np.zeros(size * HEAD_BYTES, np.uint8)
        self._tree = Prefixes(np.zeros((size, 10), np.int64), np.zeros(size, np.int64), heads, np.zeros(size, np.int64))

    def written(self, array: pa.Array) -> pa.Array:
        """Text ids, with the phone numbers among them rewritten."""
        if not len(array):
            return array
        text = Strings(*ids.edges(array))
        room = int(text.offsets[-1] - text.offsets[0]) + MOST_GROWTH * len(array)
        out = Strings(scratch(len(array) + 1), scratch(room, np.uint8))
        out.offsets[0] = row = 0
        digits = np.empty(MOST_DIGITS, np.uint8)
        while (row := phones.rewrite_text(text, row, self._tree, digits, out)) < len(array):
            self._learn(array[row].as_py())
        buffers = [None, pa.py_buffer(out.offsets), pa.py_buffer(out.data[: out.offsets[-1]])]
        return pa.Array.from_buffers(ids.TEXT, len(array), buffers)

    def coded(self, array: pa.Array) -> pa.Array:
        """Integer ids, with each phone number as minus its digits in E.164 form."""
        values, out, row = numbers(array), scratch(len(array)), 0
        while (row := phones.rewrite_integers(values, row, self._tree, out)) < len(array):
            self._learn(str(values[row]))
        return column(out)

    def _learn(self, number: str) -> None:
        digits, plus = re.sub(r"\D", "", number), bool(re.match(r"\D*\+", number))
        with self._lock:
            node = root_of(len(digits), plus)
            for depth, digit in enumerate(map(int, digits), 1):
                if not self._tree.children[node, digit]:
                    child = self._decide(digits[:depth], len(digits) - depth, plus)
                    self._tree.children[node, digit] = child
                if (node := self._tree.children[node, digit]) < 0:
                    return

    def _decide(self, prefix: str, rest: int, plus: bool) -> int:
        """A new node, or minus the prefix's rule."""
        from tmotif_cli.cells import dialling

        try:
            head = dialling.head_for(prefix, rest, plus, self._region)
        except dialling.Undecided:
            return self._new_row()
        if head is None:
            return -AS_WRITTEN
        assert len(head) <= len(prefix) + MOST_GROWTH
        rule = self._new_row()
        self._tree.replaced[rule] = len(prefix)
        self._tree.heads[rule * HEAD_BYTES :][: 1 + len(head)] = [len(head), *head.encode()]
        if len(prefix) + rest <= MOST_INTEGER_DIGITS:
            self._tree.shifts[rule] = (int(head.lstrip("+") or 0) - int(prefix)) * 10**rest
        return -rule

    def _new_row(self) -> int:
        # A kernel that is running keeps the old arrays, which stay true as far as they go.
        if self._used == len(self._tree.children):
            self._tree = Prefixes(*(np.concatenate([part, np.zeros_like(part)]) for part in self._tree))
        self._used += 1
        return self._used - 1


numbering_plan = cache(NumberingPlan)
