"""How many references a per-motif table was made with. It has no column for that, but its fractions tell."""

import numpy as np
import pyarrow as pa

from tmotif_cli.options.shuffling import MOST_RUNS

_PRECISION = 1e-6
"""A spreadsheet keeps at least this much of a number."""
_ENOUGH_VALUES = 200


def number_of_references(table: pa.Table) -> int | None:
    """The least N with every p-value a multiple of 1 ÷ (N + 1), and every mean and variance that of N whole numbers.

    None if the table does not tell, as when every p-value is 1.
    """
    means, spreads = _values(table, "reference_mean"), _values(table, "reference_std")
    p_values = np.concatenate([_values(table, name) for name in ("p_over", "p_under", "p_adjusted")])
    if "reference_std" in table.column_names and np.isnan(spreads).all():
        return 1
    if not (p_values < 1).any():
        return None
    fitting = np.arange(2, MOST_RUNS + 1)
    for p in _smallest(p_values):
        fitting = fitting[_is_whole(p * (fitting + 1))]
    for mean in _smallest(means):
        fitting = fitting[_is_whole(mean * fitting)]
    for at in np.flatnonzero(spreads > 0)[-_ENOUGH_VALUES:]:
        fitting = fitting[_is_whole(spreads[at] ** 2 * (fitting - 1) + means[at] ** 2 * fitting)]
    return int(fitting[0]) if len(fitting) else None


def _values(table: pa.Table, column: str) -> np.ndarray:
    return table[column].to_numpy() if column in table.column_names else np.empty(0)


def _smallest(values: np.ndarray) -> np.ndarray:
    return np.unique(values[np.isfinite(values)])[:_ENOUGH_VALUES]


def _is_whole(values: np.ndarray) -> np.ndarray:
    return np.abs(values - np.round(values)) <= _PRECISION * values
