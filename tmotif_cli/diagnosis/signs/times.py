"""Signs that the times are misread, or are not the starts."""

from collections.abc import Iterator

import numpy as np

from tmotif_cli.cells.times import NumericTimes, is_count
from tmotif_cli.diagnosis import roles
from tmotif_cli.diagnosis import vocabulary as words
from tmotif_cli.diagnosis.findings import Choice, Finding, Grounds, Warns
from tmotif_cli.diagnosis.measures import MOMENT, Calls, far_fewer, fewer
from tmotif_cli.diagnosis.survey import DAY_NUMBERS
from tmotif_cli.diagnosis.trial import Trial
from tmotif_cli.options.spans import SECOND, SPAN_UNITS, UNIT_NAMES

_DAY = SPAN_UNITS["d"]
_NEAR_1970 = 3 * 365 * _DAY
_SHORTEST_CALL = 5 * SECOND
"""Events with no duration are taken to last this long, to see whether they crowd."""
_RINGING = 30 * SECOND
"""A call's legs to other phones start within this, and overlap however its times are read."""
_START_OF_A_CALL = words.START | words.TIME | {"call", "utc", "local"}


def _guessed_seconds(trial: Trial) -> bool:
    """Whether the times are numbers that were taken for seconds for want of a better idea."""
    times = trial.file.timing.times
    return isinstance(times, NumericTimes) and times.detected and times.unit == "s" and len(trial.calls) > 1


def dates_only(trial: Trial) -> Iterator[Finding]:
    """A column with a usual name holds only dates, and one with an unusual name has the times too."""
    if any(doubt.name == "time-of-day" for doubt in trial.summary.noticed):
        for when in roles.ranked_times([*filter(None, [trial.column("time")]), *trial.other_columns()])[:1]:
            if when.score >= 3:
                choices = [Choice(roles.role_flags(trial, time=when))]
                yield Finding("time-of-day", f"{when} has the time of day", choices, Grounds.SURE)


def day_numbers(trial: Trial) -> Iterator[Finding]:
    if not _guessed_seconds(trial):
        return
    times = trial.calls.end if trial.file.columns.from_end else trial.calls.start
    first, last = (np.array([times.min(), times.max()]) - trial.file.inputs.origin) / SECOND
    for name, (least, most) in DAY_NUMBERS.items():
        flags = {"time_format": name}
        if least < first <= last < most and (calls := trial.calls.timed(times, 0)).usual_gap() < _SHORTEST_CALL:
            evidence = "the times look like day numbers; as seconds, a node's events would follow each other at once"
            if calls.resolution % (SECOND // 1000):  # Days to the second need five decimals.
                yield Finding("day-numbers", evidence, [Choice(flags)], Grounds.SURE, Warns.ALWAYS)
            else:
                yield Finding("day-numbers", evidence, [Choice(flags, "if they are days")])


def small_counts(trial: Trial) -> Iterator[Finding]:
    """Steps of a simulation, or hours or days of a study, would crowd a node's events into seconds."""
    column, calls = trial.column("time"), trial.calls
    if not column or not _guessed_seconds(trial) or calls.start[-1] - trial.file.inputs.origin > 10**8 * SECOND:
        return
    if units := {words.UNITS[word] for word in column.words if word in words.UNITS}:
        unit = min(units)
        yield Finding("time-unit", f"{column} names its unit", [Choice({"time_unit": unit})], Grounds.SURE)
        return
    is_short = trial.bench.excerpt.is_whole and calls.start[-1] - calls.start[0] < 3600 * SECOND and len(calls) >= 10
    are_steps = column.words & {"step", "tick", "round", "period", "week", "month", "year", "slot", "iteration"}
    if are_steps or (calls.resolution <= SECOND and (is_short or calls.usual_gap() < _SHORTEST_CALL)):
        evidence = f"{column} holds small numbers, and nothing tells their unit"
        choices = [Choice({"time_unit": unit}, f"if they are {UNIT_NAMES[unit]}") for unit in "hdms"]
        yield Finding("time-unit", evidence, choices)


def other_start(trial: Trial) -> Iterator[Finding]:
    """A call starts before it is answered, ends or is uploaded, and uploads come in bursts."""
    current, others = trial.column("time"), [column for column in trial.other_columns() if column.time_kind]
    if not current or not others or trial.file.columns.from_end or trial.reading.layout:
        return
    rows = trial.as_written()
    for when in roles.ranked_times(others)[:3]:
        if when.score < 2.5 or when.time.fill < 0.95:
            continue
        flags = roles.role_flags(trial, time=when)
        other = rows.retried({**flags, "bad_rows": "skip"}).calls
        _, mine, theirs = np.intersect1d(rows.calls.at, other.at, return_indices=True)
        calls, starts = rows.calls[np.sort(mine)], other.start[theirs[np.argsort(mine)]]
        lag = calls.start - starts
        if len(lag) < max(2, 0.9 * len(np.unique(rows.calls.at))) or np.mean(lag >= -SECOND) < 0.95:
            continue
        if not SECOND <= np.median(lag) < 30 * _DAY:
            continue
        crowded, otherwise = (each.crowded(_SHORTEST_CALL) for each in (calls, calls.timed(starts, calls.duration)))
        if otherwise > crowded + max(2, 0.05 * len(calls)):
            continue  # Such as the start of a shift or a session, which many calls share.
        choices = [Choice(flags, f"if {when} is the start")]
        is_worse = otherwise > 1.2 * crowded + 2
        if not is_worse and _are_calmer(starts, calls):
            evidence = f"by {current} the events come in bursts, and by {when}, which is earlier, they do not"
            if current.words & words.START and not when.time.words & words.START:  # As texts sent in batches do.
                yield Finding("start", evidence, choices)
                return
            is_chosen = trial.reading.time or trial.reading.columns
            yield Finding("start", evidence, choices, Grounds.SURE, Warns.NEVER if is_chosen else Warns.ALWAYS)
        elif not current.words & words.START and not (trial.bench.given.time or trial.bench.given.columns):
            is_later = current.words & (words.LATER | words.END) or np.mean(abs(lag - calls.duration) <= MOMENT) > 0.9
            is_sure = when.time.words & words.START and (is_later or when.time.words <= _START_OF_A_CALL)
            evidence = f"{current} was read as the start, but {when} is earlier"
            yield Finding("start", evidence, choices, Grounds.SURE if is_sure else Grounds.OPEN)
        return


def _are_calmer(starts: np.ndarray, calls: Calls) -> bool:
    """Whether other starts for the same rows part the events that now come at once, and not the other way round."""

    def parted(at: np.ndarray, by: np.ndarray) -> int:
        order = np.argsort(at, kind="stable")
        later, earlier = (order[each] for each in calls.timed(at, 0).at_nodes)
        at_once = at[later] - at[earlier] < _SHORTEST_CALL
        return len(np.unique(later[at_once & (np.abs(by[later] - by[earlier]) > 12 * _SHORTEST_CALL)]))

    bursts = parted(calls.start, starts)
    if 10 * bursts >= len(calls) and far_fewer(parted(starts, calls.start), bursts):
        return True
    gaps, other_gaps = (np.diff(np.unique(each)) for each in (calls.start, starts))
    if len(gaps) < 20 or len(other_gaps) < 0.9 * len(gaps) or np.ptp(starts) > 3 * np.ptp(calls.start) + _DAY:
        return False
    return bool(np.median(other_gaps) >= 20 * np.median(gaps))


def end_as_start(trial: Trial) -> Iterator[Finding]:
    calls, time, duration = trial.calls, trial.column("time"), trial.column("duration")
    if not (time and duration and calls.have_durations) or trial.file.columns.from_end:
        return
    when, (crowded, as_end) = roles.When(0, time, trial.column("date")), _clashes_either_way(calls)
    choices = [Choice(roles.role_flags(trial, time=None, end=when, duration=duration), "if it is the end")]
    if not fewer(as_end, crowded):
        if when.is_an_end:
            yield Finding("start", f"{time} was read as the start, but is named as an end", choices, subject="end")
        return
    evidence = (
        f"{crowded:,} calls begin during another only if {time} is the start, and {as_end:,} only if it is the end"
    )
    # A few calls that wait while their callee is busy look the same.
    is_clear = (50 * crowded >= len(calls) and far_fewer(as_end, crowded)) or crowded >= max(20, 10 * as_end)
    if (is_clear or when.is_an_end) and not time.words & words.START:
        is_chosen = (trial.reading.time or trial.reading.columns or trial.reading.layout) and not when.is_an_end
        yield Finding("start", evidence, choices, Grounds.SURE, Warns.NEVER if is_chosen else Warns.ALWAYS, "end")
    else:
        yield Finding("start", evidence, choices, subject="end")


def _clashes_either_way(calls: Calls) -> tuple[int, int]:
    """How many pairs of rows overlap only as they are read, and how many only if their times are ends."""

    def pairs(timed: Calls) -> tuple[np.ndarray, np.ndarray]:
        later, earlier = (timed[each] for each in timed.clashes())
        is_leg = (later.source == earlier.source) & (later.target != earlier.target)
        keys = np.minimum(later.at, earlier.at) << 32 | np.maximum(later.at, earlier.at)
        return keys, keys[~is_leg | (later.start - earlier.start > _RINGING)]

    (now, telling), (as_ends, _) = pairs(calls), pairs(calls.timed(calls.start - calls.duration, calls.duration))
    return len(np.setdiff1d(telling, as_ends)), len(np.setdiff1d(as_ends, now))


def settings(trial: Trial) -> Iterator[Finding]:
    """Options about times that were left to their default, or that have no effect."""
    reading, repeated = trial.reading, trial.counts["repeated_hour"]
    are_counts = any(is_count(file.timing.times) for file in trial.files)
    if repeated and not reading.repeated_hour:
        evidence = f"{repeated:,} times fall in an hour that clocks repeated; each was taken as the first of the two"
        choices = [Choice({"repeated_hour": "first"})]
        yield Finding("repeated-hour", evidence, choices, Grounds.SURE, Warns.ALWAYS)
    if reading.time_origin is not None and not are_counts:
        evidence = "the times are dates, and --time-origin moves only numeric times"
        yield Finding("time-origin", evidence, [Choice({"time_origin": None})], Grounds.SURE, Warns.ALWAYS)
    is_early = len(trial.calls) and abs(trial.calls.start[0]) < _NEAR_1970
    if reading.uses_calendar and reading.time_origin is None and are_counts and is_early:
        evidence = (
            "times start near 1970, so they may count from the start of a study, and the periods of --by be wrong"
        )
        yield Finding("time-origin", evidence, warns=Warns.ALWAYS, remedy="give that start as --time-origin")
