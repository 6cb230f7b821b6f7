"""`--where`: keeping the rows whose cells pass some tests."""

import operator
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import ids, values
from tmotif_cli.events.rows import File, Rows
from tmotif_cli.events.rows.readable import header_names, other_headers
from tmotif_cli.options.conditions import PLAIN_NUMBER, Condition
from tmotif_cli.options.spans import SECOND, UNITS
from tmotif_cli.runtime.arrays import column, flags, matches, numbers

_COMPARE = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}


@dataclass(frozen=True)
class _Test:
    role: str
    condition: Condition
    decimal: str

    def passes(self, cells: pa.Array) -> np.ndarray:
        if self.condition.bound is None:
            found = _is_listed(cells, self.condition.values)
            return found if self.condition.operator == "=" else ~found
        return self._is_within(cells, self.condition.bound)

    def _is_within(self, cells: pa.Array, bound: Decimal) -> np.ndarray:
        compare = _COMPARE[self.condition.operator]
        if pa.types.is_duration(cells.type):
            cells, bound = cells.view(pa.int64()), bound * SECOND / UNITS[cells.type.unit]
        if pa.types.is_signed_integer(cells.type):
            whole = bound.to_integral_value(ROUND_FLOOR if self.condition.operator in (">", "<=") else ROUND_CEILING)
            within = compare(numbers(cells), int(whole))
            return within & flags(cells.is_valid()) if cells.null_count else within
        if cells.type == pa.float64():
            return compare(np.asarray(cells), float(bound))
        labels, codes = values.labelled(cells)
        text, _ = values.ungrouped(labels, self.decimal)
        numeric = matches(text, PLAIN_NUMBER)
        floats = np.asarray(pc.if_else(column(numeric), pc.utf8_ltrim(text, "+"), "nan").cast(pa.float64()))
        within = compare(floats, float(bound))
        for at in np.flatnonzero(floats == float(bound)).tolist():
            within[at] = compare(Decimal(text[at].as_py()), bound)
        return within.take(codes)


def _is_listed(cells: pa.Array, listed: tuple[str, ...]) -> np.ndarray:
    if pa.types.is_signed_integer(cells.type):
        integers = ids.integer_ids(pa.array(listed, ids.TEXT))[1]
        found = np.isin(numbers(cells), integers)
        return np.where(flags(cells.is_null()), "" in listed, found) if cells.null_count else found
    labels, codes = values.labelled(cells)
    found = values.is_among(labels, listed)
    if pa.types.is_floating(cells.type) or pa.types.is_decimal(cells.type):
        # Such a number was not written in any one way.
        wanted = pa.array(listed, pa.string())
        wanted = wanted.filter(column(matches(wanted, PLAIN_NUMBER))).to_pylist()
        floats = pc.if_else(pc.equal(labels, ""), "nan", labels).cast(pa.float64())
        found = found | np.isin(np.asarray(floats), list(map(float, wanted)))
    return found.take(codes)


@dataclass(frozen=True)
class Where:
    tests: tuple[_Test, ...]
    header: tuple[str, ...]

    @classmethod
    def of(cls, file: File) -> Self | None:
        tests = []
        for role, condition in file.columns.conditions.items():
            mark = values.decimal_mark(file.sample(role), file.reading.decimal, file.table.delimiter)
            tests.append(_Test(role, condition, "," if mark == "," else "."))
        return cls(tuple(tests), header_names(file.table)) if tests else None

    def __call__(self, rows: Rows) -> None:
        passing = np.logical_and.reduce([test.passes(rows.batch[test.role]) for test in self.tests])
        rows.counts["passed_where"] += int(np.count_nonzero(passing))
        rows.batch = rows.batch.drop_columns([test.role for test in self.tests])
        # The next step must see, and refuse, a header that puts the columns in another order.
        passing |= other_headers(rows.batch, self.header)
        rows.leave_out(~passing, "filtered")
