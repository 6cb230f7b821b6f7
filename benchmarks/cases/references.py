"""The reference models. `python -m benchmarks.cases.references FILE CALLS` gives a log a node of 100,000 links."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import ROOT, check, check_at_least, data, from_source, measure, release, tmotif

HUB_LINKS = 100_000
_FIRST_SHUFFLE = {"permutation": 6, "link-shift": 6, "link-gaps": 10}
"""The target of `compare --shuffles 1`, in plain counts."""
_FURTHER = 2
BEFORE_CROWDING = "d035f67"


def time_shuffle() -> None:
    for millions in (2, 20):
        with tempfile.TemporaryDirectory() as directory:
            ours, theirs = Path(directory, "now.csv"), Path(directory, "release.csv")
            shuffle = "shuffle", data(f"calls-{millions}M.parquet"), "--seed", 1, "-o"
            commands = {"release": release(*shuffle, theirs), f"{millions} M events": tmotif(*shuffle, ours)}
            before, now = measure(commands, 3 if millions == 2 else 1, warm_up=millions == 2).values()
            check("outputs that differ", subprocess.run(["cmp", "-s", ours, theirs]).returncode, 0)
        check_at_least("times as fast as the release", before.seconds / now.seconds, 1.4)


def references() -> None:
    calls = data("calls-20M.parquet"), "--dt", 600
    for model, target in _FIRST_SHUFFLE.items():
        compare = tmotif("compare", *calls, "--model", model, "--seed", 1, "--shuffles")
        commands = {"plain": tmotif("enumerate", *calls), model: [*compare, 1], "more": [*compare, 1 + _FURTHER]}
        plain, one, more = measure(commands, 3).values()
        further = (more.seconds - one.seconds) / _FURTHER / plain.seconds
        check(f"{model} / plain", one.seconds / plain.seconds, target)
        check("each further shuffle / plain", further, None if model == "link-gaps" else 3)
        check("bytes an event beyond the plain count", (one.megabytes - plain.megabytes) / 20, 40)


def crowding() -> None:
    calls = data("calls-20M.parquet"), "--dt", 600
    compare = "compare", *calls, "--model", "link-shift", "--seed", 1, "--shuffles", 5, "--per-motif"
    for command, rounds, target in ((compare, 7, 1.1), (("enumerate", *calls), 21, None)):
        commands = {command[0]: from_source(None, *command), BEFORE_CROWDING: from_source(BEFORE_CROWDING, *command)}
        now, before = measure(commands, rounds).values()
        check(f"{command[0]} / {BEFORE_CROWDING}", now.seconds / before.seconds, target)


def link_weights() -> None:
    # The hub gets several texts in a second, and dropping those would take most of its links.
    typed = "--dt", 600, "--node-types", data("plans-9M.csv"), "--overlaps", "keep"
    for name, log in (("calls", lambda size: data(f"calls-{size}.parquet")), ("hub", _with_hub)):
        small, large = (tmotif("compare", log(size), *typed, "--model", "link-weights") for size in ("2M", "20M"))
        counting, short = measure(
            {"enumerate": tmotif("enumerate", log("2M"), *typed), f"{name}, 2 M": small}, 3
        ).values()
        (long,) = measure({f"{name}, 20 M": large}, 1, warm_up=False).values()
        check("link-weights / enumerate --node-types", short.seconds / counting.seconds, 8)
        check("time, 20 M / 2 M", long.seconds / short.seconds, 15)
        check("memory, 20 M / 2 M", long.megabytes / short.megabytes, 12)


def _with_hub(size: str) -> Path:
    path = ROOT / "benchmarks" / "data" / f"linkhub-{size}.parquet"
    if not path.exists():
        command = [sys.executable, "-m", "benchmarks.cases.references", path, data(f"calls-{size}.parquet")]
        subprocess.run(command, cwd=ROOT, check=True)
    return path


def _write_hub(path: str, calls: str) -> None:
    """Some events become texts to one number, from nodes of which a few send many."""
    import numpy as np
    import pyarrow.parquet as pq

    from benchmarks.generate import phone_numbers

    table, random = pq.read_table(calls), np.random.default_rng(5)
    senders = np.r_[np.arange(HUB_LINKS), (HUB_LINKS * random.random(HUB_LINKS) ** 4).astype(int)]
    rows = random.choice(len(table), len(senders), replace=False)
    for name, values in (("source", phone_numbers(senders)), ("target", 100), ("duration", 0)):
        changed = np.array(table[name])
        changed[rows] = values
        table = table.set_column(table.column_names.index(name), name, [changed])
    pq.write_table(table, path)


CASES = [time_shuffle, references, crowding, link_weights]

if __name__ == "__main__":
    _write_hub(*sys.argv[1:])
