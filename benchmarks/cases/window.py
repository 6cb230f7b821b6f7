"""The window scope. `python -m benchmarks.cases.window FILE` writes one of the crowded logs."""

import csv
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import ROOT, check, data, measure, tmotif

DT = 3600
CROWD = 600_000
_CROWDS = {"two": 3, "many": 3, "hubs": 3, "clique30": 3, "clique300": None}
"""Logs that lie within one window, each with its target in seconds."""
_GIVEN = {"AB-BC-CD-DA": 3, "AB-BC-CD-DE": 3, "AB-AC-AD-AE": 3, "AB-BA-AB-BA": 1.5, "AB-BC-CD-DE-EA": 5}
"""Each with its target, as a multiple of the time for the 43 motifs."""


def count(path: Path, scope: str = "window") -> list[object]:
    return tmotif("enumerate", path, "--dt", DT, "--scope", scope)


def window() -> None:
    calls = data("calls-20M.parquet")
    valid, windowed = measure({scope: count(calls, scope) for scope in ("valid", "window")}, 5).values()
    check("window / valid", windowed.seconds / valid.seconds, 3)
    check("peak MB", windowed.megabytes, 600)


def window_crowds() -> None:
    costs = measure({name: count(_crowd(name)) for name in _CROWDS}, 3)
    for name, target in _CROWDS.items():
        check(f"{CROWD:,} events, {name}: s", costs[name].seconds, target)


def given_motifs() -> None:
    college = tmotif("enumerate", data("college-40.parquet"), "--dt", "1d", "--scope", "window")
    costs = measure({"the 43": college} | {motif: [*college, "--motif", motif] for motif in _GIVEN}, 5)
    for motif, target in _GIVEN.items():
        check(f"{motif} / the 43", costs[motif].seconds / costs["the 43"].seconds, target)


def window_roles() -> None:
    with tempfile.TemporaryDirectory() as directory:
        plain, listing = count(data("calls-2M.parquet")), ["--per-node", Path(directory, "roles.parquet")]
        counted, roles = measure({"count": plain, "--per-node": [*plain, *listing]}, 5).values()
        check("--per-node / count", roles.seconds / counted.seconds, 4)
        check("peak MB", roles.megabytes, 1000)
        for name, cost in measure(
            {name: [*count(_crowd(name)), *listing] for name in ("two", "many", "hubs")}, 1
        ).items():
            check(f"roles of {CROWD:,} events, {name}: s", cost.seconds, 15)


def wide_memory() -> None:
    with tempfile.TemporaryDirectory() as directory:
        wide = ["--per-node", Path(directory, "roles.parquet"), "--wide"]
        commands = {size: [*count(data(f"calls-{size}.parquet")), *wide] for size in ("6M", "20M")}
        short, long = measure(commands, 1, warm_up=False).values()
    check("peak of 20 M / peak of 6 M", long.megabytes / short.megabytes, 1.2)


def window_peer() -> None:
    """PEERS_PYTHON is a Python 3.12 with raphtory."""
    against_raphtory(data("calls-2M.parquet"))


def against_raphtory(calls: Path) -> None:
    peer = [os.environ["PEERS_PYTHON"], ROOT / "benchmarks" / "peers.py", "raphtory", calls, DT]
    with tempfile.TemporaryDirectory() as directory:
        ours, theirs = Path(directory, "tmotif.csv"), Path(directory, "raphtory.json")
        (own,) = measure({"tmotif": [*count(calls), "-o", ours]}, 5).values()
        redirected = ["/bin/sh", "-c", 'exec "$@" > "$0"', theirs, *peer]
        (other,) = measure({"raphtory": redirected}, 1, warm_up=False).values()
        rows = csv.DictReader(ours.read_text().splitlines())
        found = {row["motif"]: int(row["count"]) for row in rows if row["events"] == "3"}
        expected = json.loads(theirs.read_text())
    differing = [name for name in found | expected if found.get(name, 0) != expected.get(name)]
    check(f"of {len(expected)} counts, those that differ", len(differing), 0)
    check("tmotif / raphtory", own.seconds / other.seconds, 1 / 20)


def _crowd(name: str) -> Path:
    path = ROOT / "benchmarks" / "data" / f"crowd-{name}.parquet"
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        subprocess.run([sys.executable, "-m", "benchmarks.cases.window", path], cwd=ROOT, check=True)
    return path


def _write_crowd(path: Path) -> None:
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq

    name, random = path.stem.removeprefix("crowd-"), np.random.default_rng(3)
    if name.startswith("clique"):
        nodes = int(name.removeprefix("clique"))
        one = random.integers(0, nodes, CROWD)
        other = (one + random.integers(1, nodes, CROWD)) % nodes
    elif name == "hubs":  # Two that call each other, and share their neighbours.
        one = random.integers(0, 2, CROWD)
        other = np.where(random.random(CROWD) < 0.3, 1 - one, random.integers(2, CROWD // 6, CROWD))
    else:
        one = np.zeros(CROWD, np.int64)
        other = random.integers(1, 3, CROWD) if name == "two" else np.arange(1, CROWD + 1)
    source, target = np.where(random.random(CROWD) < 0.5, (one, other), (other, one))
    time = 1_704_067_200 + np.sort(random.integers(0, DT, CROWD))
    partial = path.with_name(f".{path.name}")
    pq.write_table(pa.table({"time": time, "source": source, "target": target}), partial)
    partial.rename(path)


CASES = [window, window_crowds, given_motifs, window_roles, wide_memory, window_peer]

if __name__ == "__main__":
    _write_crowd(Path(sys.argv[1]))
