"""The warning that references are not as crowded as the data, with what would mend it."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.bins import HOUR, Bins, bin_width
from tmotif_cli.figures import wording
from tmotif_cli.options.counting import Counting
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.options.spans import SECOND, SPAN_UNITS
from tmotif_cli.results.crowding import Moments, crowding, moment_table

_TOLERANCE = 0.05
_NOTABLE_LOSS = 0.01
_WORTHWHILE = 0.75
"""Flags are advised if they should leave less than this share of the excess."""
_NEARLY_WHOLE, _SMALL_REMAINDER = 0.95, 0.25
_SATURATED = 0.25
"""From this many valid subgraphs of two links for each event, their number grows clearly slower than crowding does."""


class _Measured(NamedTuple):
    """At one Δt, with the periods added up."""

    dt: int
    crowding: float
    periods: int
    periods_off: list[float]
    """The crowding of each period that is beyond the tolerance. Without periods, the whole is one."""


class Drawn(NamedTuple):
    """What is known of the references."""

    moments: list[Moments]
    table: pa.Table
    """The counts of one of them."""
    kept: float
    """The share of their events that is left when overlaps are dropped."""


def crowding_warning(
    moments: Moments, bins: Bins, drawn: Drawn, counting: Counting, shuffling: Shuffling, to_read: str
) -> str | None:
    """`moments` and `bins` are the data's. `to_read` says where the corrected figures are."""
    if counting.max_events < 2:
        return None
    windows = [_measure([moments, *drawn.moments], dt) for dt in sorted(set(counting.dt))] if moments else []
    if not (off := [window for window in windows if window.periods_off]):
        return None
    worst = max(off, key=lambda window: _distance(window.crowding))
    low, high = min(worst.periods_off), max(worst.periods_off)
    amount = f"{low:.2f}" if f"{low:.2f}" == f"{high:.2f}" else f"{low:.2f} to {high:.2f}"
    where = f" at --dt {_span(worst.dt)}" if len(windows) > 1 else ""
    where += f" in {len(worst.periods_off):,} of {worst.periods:,} periods" if counting.by else ""
    too_long = [window.dt for window in off if _may_overshoot(drawn.table, window.dt, counting)]
    overshoot = [
        f"From --dt {_span(dt)} on, the correction may go too far, and make a motif seem "
        f"{'rare' if worst.crowding > 1 else 'common'}; check such a finding at a shorter --dt"
        for dt in too_long[:1]
    ]
    return (
        f"crowding: the data is {amount} times as crowded as its references{where}, which alone gives motifs of "
        f"two links that ratio; {to_read}. "
        + ". ".join([*_remedies(worst, drawn.kept, bins, counting, shuffling), *overshoot])
    )


def _may_overshoot(reference: pa.Table, dt: int, counting: Counting) -> bool:
    """A window of hours reaches across the nights or weekends that the bins tell apart. And a valid subgraph takes
    only a node's next event, so a node that is always busy gains nothing from crowding.
    """
    if dt > HOUR or not counting.rules.by_adjacency:
        return dt > HOUR
    windows, events, nodes, counts = (reference[name].to_numpy() for name in ("dt", "events", "nodes", "count"))
    counts = counts * (windows == dt / SECOND)
    return bool(counts[(events == 2) & (nodes == 3)].sum() > _SATURATED * counts[events == 1].sum())


def _span(dt: int) -> str:
    return wording.span(dt / SECOND).replace(" ", "")


def _distance(value: float) -> float:
    return abs(value - 1)


def _measure(samples: list[Moments], dt: int) -> _Measured:
    places = {place for sample in samples for place in sample if place[0] == dt / SECOND}
    tables = [moment_table(samples, place, [2]) for place in sorted(places)]
    whole, *periods = (crowding(table)[0] for table in (np.sum(tables, axis=0), *tables))
    return _Measured(dt, whole, len(tables), [value for value in periods if _distance(value) > _TOLERANCE])


def _remedies(measured: _Measured, kept: float, bins: Bins, counting: Counting, shuffling: Shuffling) -> Iterator[str]:
    if kept < 1 - _NOTABLE_LOSS:
        yield f"References lose {1 - kept:.0%} of their events to overlaps, and only --model times makes none"
        if _distance(measured.crowding * kept**2) <= _TOLERANCE:
            return
    if counting.by and _distance(measured.crowding) <= _TOLERANCE:
        yield "Without --by the differences cancel out"
    elif shuffling.model == "link-gaps":
        yield (
            "This model loses the daily rhythm. --model link-shift keeps that, and with --shift-step 1w the weekly one "
            "too, but not when each link is in use; rely on what holds under both"
        )
    elif shuffling.model != "link-shift":
        yield "--model times keeps the number of events at each time"
    elif counting.trim is not None:  # The bins then lack the ends of the log, which the references are drawn from too.
        yield "A run without --trim tells whether another --shift-step or an --until would help"
    else:
        yield _for_link_shift(measured, kept, bins, shuffling.step, "that of the whole log" if counting.by else "it")


def _for_link_shift(measured: _Measured, kept: float, bins: Bins, step: int, subject: str) -> str:
    """The simplest flags that are expected to do about as well as any, if they are worthwhile."""
    estimates = {flags: value for flags, value in _shifts(measured, kept**2, bins, step) if flags}
    least = min(map(_distance, estimates.values()), default=np.inf)
    for flags, value in estimates.items():
        if _distance(value) < min(least + _TOLERANCE / 2, _WORTHWHILE * _distance(measured.crowding)):
            cost = ", though with fewer steps a real effect looks smaller" * ("--shift-step" in flags)
            return f"{flags} should bring {subject} to about {value:.2f}{cost}"
    if _distance(measured.crowding) < _SMALL_REMAINDER:
        return "No other --shift-step or --until would do much better, so keep to this model"
    return (
        "Neither --shift-step nor --until would help much, as happens when a log grows, or nodes come and go; "
        "--model link-gaps keeps when each link is first and last used, and may come closer"
    )


def _shifts(measured: _Measured, kept: float, bins: Bins, own_step: int) -> Iterator[tuple[str, float]]:
    """Other flags for link-shift, simplest first, each with an estimate of the crowding that it would give.

    The sum of squares of a reference has two parts: that of its mean over all shifts, which follows from the data's
    hours, and a variance from the bursts of single links. The variance is taken from the references that were drawn.
    `kept` is the share of that sum that is left when overlaps are dropped.
    """
    _, numbers, events = bins.of_width(HOUR)
    first_hour = bins.first // HOUR
    hours = np.bincount(numbers - first_hour, events)

    def squares(hourly: np.ndarray) -> float:
        wider = (first_hour + np.arange(len(hourly))) // (bin_width(measured.dt) / HOUR)
        return float(np.sum(np.bincount((wider - wider[0]).astype(np.int64), hourly) ** 2))

    def squares_of_mean(hourly: np.ndarray, step: int, steps: int) -> float:
        cycle = step // HOUR if step % HOUR == 0 else 1
        cycles = max(1, steps * step // HOUR // cycle)
        return squares(np.tile(np.bincount(np.arange(len(hourly)) % cycle, hourly, cycle) / cycles, cycles))

    span = bins.last - bins.first
    own_steps = span // own_step + 1
    variance = squares(hours) / measured.crowding / kept - squares_of_mean(hours, own_step, own_steps)
    for_an_event = max(variance, 0) / (1 - 1 / own_steps) / hours.sum()

    def estimate(hourly: np.ndarray, step: int, steps: int) -> float:
        return (
            squares(hourly)
            / kept
            / (squares_of_mean(hourly, step, steps) + for_an_event * hourly.sum() * (1 - 1 / steps))
        )

    longer = {f"--shift-step 1{unit}": SPAN_UNITS[unit] for unit in "dw" if own_step % SPAN_UNITS[unit]}
    for flag, step in {"": own_step, **longer}.items():
        whole_steps = span // step
        if whole_steps:
            yield flag, estimate(hours, step, whole_steps + 1)
        if whole_steps > 1 and step % HOUR == 0 and span % step < _NEARLY_WHOLE * step:
            length = whole_steps * step // HOUR
            until = datetime.fromtimestamp(0, UTC) + timedelta(hours=first_hour + length)
            yield f"{flag} --until {until:%Y-%m-%dT%H:%MZ}".strip(), estimate(hours[:length], step, whole_steps)
