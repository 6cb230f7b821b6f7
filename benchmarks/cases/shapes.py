"""Inputs and jobs of a slow shape, each in turns with the second release."""

from benchmarks.measure import check, check_at_least, data, measure, release, tmotif

_BEFORE = "8c3080c"
_LAST_DAY = "2024-01-22T15:00"
"""The last day of 60 M calls begins then."""


def _both(name: str, *arguments: object) -> dict[str, list[object]]:
    return {name: tmotif(*arguments), f"{name}, {_BEFORE}": release(*arguments, commit=_BEFORE)}


def _count(name: str, *options: object) -> tuple[object, ...]:
    return "enumerate", data(name), "--dt", 600, *options


def no_slower() -> None:
    now, then = measure(_both("the plain count", *_count("calls-20M.parquet")), 15).values()
    check(f"time / {_BEFORE}", now.seconds / then.seconds, 1)
    check(f"peak / {_BEFORE}", now.megabytes / then.megabytes, 1)


def many_files() -> None:
    for name in ("switches-20M", "stretches-20M"):
        commands = {"one file": tmotif(*_count("calls-20M.parquet")), **_both(name, *_count(name))}
        one, now, _ = measure(commands, 3).values()
        check(f"{name} / one file", now.seconds / one.seconds, 1.8)
        check("peak MB", now.megabytes, 600)


def last_day() -> None:
    run = _count("calls-60M.parquet")
    whole, now, _ = measure({"all": tmotif(*run), **_both("--since", *run, "--since", _LAST_DAY)}).values()
    check("the last day / all", now.seconds / whole.seconds, 0.25)


def biased() -> None:
    run = ("shuffle", data("calls-2M.parquet"), "--bias", 32, "--seed", 1)
    now, then = measure(_both("shuffle --bias 32", *run), 1).values()
    check_at_least(f"times as fast as {_BEFORE}", then.seconds / now.seconds, 2.5)


def bursty_per_node() -> None:
    """It needs ../shared."""
    run = ("enumerate", path := data("college-40.parquet"), "--dt", "1h")
    commands = {"the count": tmotif(*run), **_both("--per-node", *run, "--per-node", path.with_name("nodes.parquet"))}
    count, now, then = measure(commands, 3).values()
    check("--per-node / the count", now.seconds / count.seconds)
    check_at_least(f"times as fast as {_BEFORE}", then.seconds / now.seconds, 1.8)


CASES = [no_slower, many_files, last_day, biased, bursty_per_node]
