"""Timing whole processes. This module stays small in memory, since a child's peak starts from its parent's."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
# Both sides run without numpy's idle threads, and with bytecode caches, as they would once installed.
_UNSET = ("PYTHONDONTWRITEBYTECODE", "PYTHONPATH")
ENVIRONMENT = {name: value for name, value in os.environ.items() if name not in _UNSET}
ENVIRONMENT["OPENBLAS_NUM_THREADS"] = "1"

RELEASE = "a3df1dd"

checking = False
most_rounds: int | None = None
missed: list[str] = []


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def data(name: str, writer: str = "benchmarks.datasets") -> Path:
    """`writer` is the module that, run with the path, writes the file if it is not there yet."""
    path = ROOT / "benchmarks" / "data" / name
    if not path.exists():
        print(f"writing {path.relative_to(ROOT)}", file=sys.stderr)
        path.parent.mkdir(exist_ok=True)
        subprocess.run([sys.executable, "-m", writer, path], cwd=ROOT, check=True)
    return path


def tmotif(*arguments: object) -> list[object]:
    return [Path(sys.executable).with_name("tmotif"), *arguments]


def count_with(path: Path, flags: str = "") -> list[object]:
    """The plain count, with any further flags."""
    return tmotif("enumerate", path, "--dt", 600, *flags.split())


def release(*arguments: object, commit: str = RELEASE) -> list[object]:
    """The same command of a release, by default the first, which is installed from git in a venv of its own."""
    home = ROOT / "benchmarks" / "data" / commit
    if not (home / "bin" / "tmotif").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run(
            [home / "bin" / "pip", "install", "--quiet", f"git+file://{ROOT.resolve()}@{commit}"], check=True
        )
    return [home / "bin" / "tmotif", *arguments]


def from_source(commit: str | None, *arguments: object) -> list[object]:
    """A command of a commit, or of this checkout, on this venv. What else is installed changes the start-up."""
    source = ROOT / "benchmarks" / "data" / f"source-{commit}" if commit else ROOT
    if commit and not source.exists():
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True)
        source.mkdir(parents=True)
        subprocess.run(["tar", "-x", "-C", source], input=archive.stdout, check=True)
    code = f"import sys; sys.path[0] = {str(source)!r}; from tmotif_cli.cli.process import main; main()"
    return [sys.executable, "-c", code, *arguments]


def floor(path: Path) -> list[object]:
    return [sys.executable, ROOT / "benchmarks" / "floor.py", path]


def once(command: list[object], **environment: str) -> Cost:
    with tempfile.TemporaryFile() as errors:
        started = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), stdout=subprocess.DEVNULL, stderr=errors, env=ENVIRONMENT | environment
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - started, status
        if status:
            errors.seek(0)
            sys.exit(f"{command} failed:\n{errors.read().decode()}")
    return Cost(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6)


def measure(commands: dict[str, list[object]], rounds: int = 5, warm_up: bool = True) -> dict[str, Cost]:
    """The median time and the highest peak of each command. They take turns, so that noise hits all alike."""
    if most_rounds:
        rounds, warm_up = min(rounds, most_rounds), False
    runs = [[once(command) for command in commands.values()] for _ in range(rounds + warm_up)][warm_up:]
    costs = {}
    for name, own in zip(commands, zip(*runs)):
        costs[name] = cost = Cost(median(run.seconds for run in own), max(run.megabytes for run in own))
        print(f"  {name:44}{cost.seconds:9.3f} s{cost.megabytes:8.0f} MB", flush=True)
    return costs


def check(figure: str, value: float, target: float | None = None) -> None:
    """Print a figure and, under --check, whether it is at most its target."""
    _report(figure, value, target, target is None or value <= target)


def check_at_least(figure: str, value: float, target: float) -> None:
    _report(figure, value, target, value >= target)


def _report(figure: str, value: float, target: float | None, met: bool) -> None:
    verdict = f"  target {target:g}: {'met' if met else 'MISSED'}" if checking and target is not None else ""
    print(f"= {figure:44}{value:9.3f}{verdict}", flush=True)
    if checking and not met:
        missed.append(figure)
