"""The paper's measures of how two sets of motif counts differ. None or NaN means undefined."""

from math import sqrt

import numpy as np


def quotient(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """NaN where `below` is 0."""
    return above / np.where(below == 0, np.nan, below)


def symmetrised_kl(one: np.ndarray, other: np.ndarray) -> float | None:
    """Over the motifs with a positive count on both sides, in natural logarithms."""
    shared = (one > 0) & (other > 0)
    if not shared.any():
        return None
    p, q = one[shared] / one[shared].sum(), other[shared] / other[shared].sum()
    return float(np.sum((p - q) * np.log(p / q)))


def kendall_taus(one: np.ndarray, other: np.ndarray) -> tuple[float | None, float | None]:
    """τ-a, which is the paper's, and the tie-corrected τ-b."""
    from scipy.stats import kendalltau

    pairs = len(one) * (len(one) - 1) // 2
    if not pairs:
        return None, None
    untied = (pairs - _tied_pairs(one)) * (pairs - _tied_pairs(other))
    if not untied:
        return 0.0, None
    # The p-value is not used, and two motifs are too few for the faster, asymptotic one.
    tau_b = float(kendalltau(one, other, method="asymptotic" if len(one) > 2 else "exact").statistic)
    surplus = round(tau_b * sqrt(untied))  # Concordant minus discordant pairs.
    return surplus / pairs, surplus / sqrt(untied)


def _tied_pairs(counts: np.ndarray) -> int:
    ties = np.unique(counts, return_counts=True)[1]
    return int((ties * (ties - 1) // 2).sum())
