"""How many references a per-motif table was made with. It has no column for that, but its fractions tell."""

import numpy as np
import pyarrow as pa

from tmotif_cli.options.shuffling import MOST_RUNS
from tmotif_cli.results.totals import rounding_of

_EXACT, _SIX_DIGITS = 1e-12, 1e-5
_WIDEST_ERROR = 0.01
"""N is looked for only as far as rounding, multiplied by N, stays below this. Further on, any N would fit."""
_ENOUGH_VALUES = 200


def number_of_references(table: pa.Table) -> int | None:
    """The least N with every p-value a multiple of 1 ÷ (N + 1), and every mean and variance that of N whole numbers.

    None if the table does not tell, as when every p-value is 1, or it was rounded too far.
    """
    means, spreads = _values(table, "reference_mean"), _values(table, "reference_std")
    p_values = _smallest(np.concatenate([_values(table, name) for name in ("p_over", "p_under", "p_adjusted")]))
    if "reference_std" in table.column_names and np.isnan(spreads).all():
        return 1
    if not (p_values < 1).any():
        return None
    exact = _fitting(p_values, _smallest(means), _EXACT, 0)
    for at in np.flatnonzero(spreads > 0)[-_ENOUGH_VALUES:]:
        exact = exact[_is_whole(spreads[at] ** 2 * (exact - 1) + means[at] ** 2 * exact, _EXACT, 0)]
    rounding = rounding_of([*p_values.tolist(), *_smallest(_values(table, "share")).tolist()])
    fitting = exact if len(exact) else _fitting(p_values, _smallest(means), _SIX_DIGITS, rounding)
    return int(fitting[0]) if len(fitting) else None


def _fitting(p_values: np.ndarray, means: np.ndarray, relative: float, absolute: float) -> np.ndarray:
    """Every N that fits values with such errors."""
    numbers = np.arange(2, min(MOST_RUNS, int(_WIDEST_ERROR / (relative + absolute))) + 1)
    for values, more in ((p_values, 1), (means, 0)):
        for value in values:
            numbers = numbers[_is_whole(value * (numbers + more), relative, absolute * (numbers + more))]
    return numbers


def _values(table: pa.Table, column: str) -> np.ndarray:
    return table[column].to_numpy() if column in table.column_names else np.empty(0)


def _smallest(values: np.ndarray) -> np.ndarray:
    return np.unique(values[np.isfinite(values)])[:_ENOUGH_VALUES]


def _is_whole(values: np.ndarray, relative: float, absolute: np.ndarray | float) -> np.ndarray:
    return np.abs(values - np.round(values)) <= relative * values + absolute
