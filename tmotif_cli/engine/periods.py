"""The periods of `--by`: an integer for each, in time order, and its label."""

from datetime import date, timedelta

import numpy as np

from tmotif_cli.cells.zones import local_seconds, runs
from tmotif_cli.options.spans import SECOND

_EPOCH = date(1970, 1, 1)
_EPOCH_WEEKDAY = _EPOCH.weekday()
NUMBERED = ("hour-of-day", "weekday")


def period_codes(start: np.ndarray, by: str, zone: str) -> np.ndarray:
    seconds, lengths = runs(start // SECOND)
    hours = local_seconds(seconds, zone) // 3600
    days = hours // 24
    if by == "month":
        codes = days.astype("M8[D]").astype("M8[M]").astype(np.int64)
    else:
        weeks, weekdays = np.divmod(days + _EPOCH_WEEKDAY, 7)
        codes = {
            "hour": hours,
            "day": days,
            "week": weeks,
            "hour-of-day": hours % 24,
            "weekday": weekdays + 1,
        }[by]
    return np.repeat(codes.astype(np.int32), lengths)


def period_label(code: int, by: str) -> str | int:
    if by in NUMBERED:
        return code
    if by == "week":
        year, week, _ = (_EPOCH + timedelta(7 * code - _EPOCH_WEEKDAY)).isocalendar()
        return f"{year}-W{week:02d}"
    return str(np.array(code).astype({"hour": "M8[h]", "day": "M8[D]", "month": "M8[M]"}[by]))
