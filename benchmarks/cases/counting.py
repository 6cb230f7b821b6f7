"""Kinds of motif, hard shapes, text, disorder, start-up and Dask."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import ENVIRONMENT, ROOT, check, data, floor, measure, once, tmotif


def count(name: str, *options: object, dt: object = 600) -> list[object]:
    return tmotif("enumerate", data(name), "--dt", dt, *options)


def text() -> None:
    path = data("text-20M.csv")
    commands = {"enumerate": count(path.name), "pyarrow streams it": floor(path)}
    commands["pyarrow reads it whole, on all cores"] = [*floor(path), "whole"]
    counting, *readings = measure(commands, 3).values()
    check("time / reading", counting.seconds / min(readings).seconds, 3)
    check("peak MB", counting.megabytes, 600)


def kinds() -> None:
    variants = {
        "--max-events 4": 1.3,
        "--order flow": 1.15,
        "--order directed-flow": 1.15,
        "--undirected": 1.15,
        "--by hour": 2,
    }
    calls = "calls-20M.parquet"
    commands = {"plain": count(calls), **{flags: count(calls, *flags.split()) for flags in variants}}
    commands["--event-type"] = count("typed-20M.parquet", "--event-type", "type")
    commands["--node-types, 9 M rows"] = count(calls, "--node-types", data("plans-9M.csv"))
    costs = measure(commands, 7)
    for name in list(costs)[1:]:
        check(f"{name} / plain", costs[name].seconds / costs["plain"].seconds, variants.get(name, 2))


def shapes() -> None:
    commands = {
        "600 s": count("calls-20M.parquet"),
        "1 day": count("calls-20M.parquet", dt="1d"),
        "a number that is never idle": count("hub-20M.parquet"),
        "a call that lasts a month": count("long-20M.parquet"),
        "7 days: nearly all events are in the window": count("calls-20M.parquet", dt="7d"),
    }
    base, *hard, held = measure(commands, 3).values()
    for name, cost in zip(list(commands)[1:], hard):
        check(f"{name} / 600 s", cost.seconds / base.seconds, 6)
    check("bytes for each event in the window", (held.megabytes - base.megabytes) / 20, 100)


def sort() -> None:
    commands = {
        "shuffled rows": count("shuffled-50M.parquet"),
        "shuffled rows, --mutual": count("shuffled-50M.parquet", "--mutual"),
    }
    for name, cost in measure(commands, 1, warm_up=False).items():
        check(f"{name}: peak MB", cost.megabytes, 1500)


def shuffle() -> None:
    """The cost of a switch is what more switches add to the whole process, on one core."""
    for millions in (2, 20):
        path = data(f"calls-{millions}M.parquet")
        run = tmotif("shuffle", path, "--seed", 1, "--jobs", 1, "--format", "parquet")
        commands = {
            f"{millions} M events, almost no switches": [*run, "--switches", 1e-6],
            "5 switches an event": run,
            "1 switch an event, --bias 32": [*run, "--switches", 1, "--bias", 32],
            "prepare": tmotif("prepare", path, "--jobs", 1, "--format", "parquet"),
        }
        idle, unbiased, biased, base = measure(commands, 3 if millions == 2 else 1, warm_up=millions == 2).values()
        check("µs a switch", (unbiased.seconds - idle.seconds) / (5 * millions), 0.35 if millions == 2 else None)
        check("µs a switch, --bias 32", (biased.seconds - idle.seconds) / millions)
        check("bytes an event beyond prepare", (unbiased.megabytes - base.megabytes) / millions, 48)


def startup() -> None:
    sample = tmotif("enumerate", ROOT / "sample_data" / "calls.parquet", "--dt", 600)
    commands = {"import click": [sys.executable, "-c", "import click"], "--help": tmotif("--help"), "sample": sample}
    click, help, run = measure(commands, 15).values()
    check("--help / import click", help.seconds / click.seconds, 2.5)
    check("sample file, s", run.seconds, 1)
    with tempfile.TemporaryDirectory() as empty:
        check("first run, s", once(sample, TMOTIF_CACHE_DIR=empty).seconds, 20)


def reticula() -> None:
    """PEERS_PYTHON is a Python 3.12 with reticula and pyarrow."""
    path = data("calls-2M.parquet")
    peer = [os.environ["PEERS_PYTHON"], ROOT / "benchmarks" / "peers.py", "reticula", path]
    (own,) = measure({"tmotif maximal --sizes": tmotif("maximal", path, "--dt", 600, "--sizes")}, 3).values()
    (other,) = measure({"reticula": peer}, 1, warm_up=False).values()
    check("tmotif / reticula", own.seconds / other.seconds, 1 / 20)


def cluster() -> None:
    """Two workers of one thread each, on this machine."""
    dask = Path(sys.executable).with_name("dask")
    quiet = {"stderr": subprocess.DEVNULL, "env": ENVIRONMENT}
    with tempfile.TemporaryDirectory() as directory:
        file = Path(directory, "scheduler.json")
        shared = ["--scheduler-file", file, "--host", "127.0.0.1", "--no-dashboard"]
        shared += ["--dashboard-address", "127.0.0.1:0"]
        commands = [["scheduler", "--port", "0"], ["worker", "--nworkers", "2", "--nthreads", "1"]]
        processes = [subprocess.Popen([dask, *command, *shared], **quiet) for command in commands]
        try:
            runs = {"one process": count("calls-320M.parquet")}
            once(runs["one process"])  # The scheduler has written its address by the end of this.
            runs["cluster"] = [*runs["one process"], "--scheduler", json.loads(file.read_text())["address"]]
            local, spread = measure(runs, 1).values()
            check("cluster / one process", spread.seconds / local.seconds, 1.5)
            summary = Path(directory, "summary.json")
            once([*runs["cluster"], "--summary", summary])
            check("CPU seconds of the command itself", json.loads(summary.read_text())["timings"]["cpu_seconds"])
        finally:
            for process in reversed(processes):
                process.terminate()
                process.wait()


CASES = [text, kinds, shapes, sort, shuffle, startup, reticula, cluster]
