"""Run the main commands on the lowest versions that pyproject.toml allows, and compare what they write.

Usage: python .ci/lowest.py WHEEL, with a Python that has tmotif's newest dependencies and all its extras.
"""

import gzip
import os
import shlex
import shutil
import subprocess
import sys
import time
import tomllib
import venv
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory

from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parent.parent
EXTRAS = ("plot", "cluster")
UNBOUNDED = {"tzdata"}
"""Only data, so that any version will do."""
WORKBOOKS = sorted((ROOT / "tests/formats/workbooks").glob("*.xlsx"))

COMMANDS = [
    "enumerate calls.parquet --dt 600 --max-events 4",
    "enumerate calls.csv --dt 10m,1h --order flow --undirected --node-types plans.csv --event-type Type",
    "enumerate calls.csv.gz --dt 600 --timezone Europe/Helsinki --phone-region FI --format json",
    "enumerate calls.csv.zst --dt 1h --mutual --instances - -o mutual.csv",
    "enumerate clock25h.xlsx --dt 1d",
    f"prepare {' '.join(path.name for path in WORKBOOKS)} --no-merge --overlaps keep",
    "enumerate calls.parquet --dt 1h --scope window",
    "maximal calls.parquet --dt 600",
    "prepare backwards.csv --chunk-size 100",
    "prepare calls.csv -o prepared.parquet",
    "enumerate prepared.parquet --dt 600 -o counts.csv",
    "inspect calls.csv",
    "shuffle calls.parquet --seed 1",
    "compare calls.parquet --dt 600 --shuffles 3 --seed 1 --per-motif",
    "compare calls.csv --dt 600 --shuffles 2 --seed 1 --model link-shift",
    "compare counts.csv --reversed",
    "plot counts.csv -o motifs.svg",
    "report calls.csv --dt 600 --shuffles 2 --seed 1 -o report.html",
    "enumerate calls.parquet --dt 600 --chunk-size 500 --scheduler {scheduler}",
]
TABLES = ("counts.csv", "mutual.csv")
PICTURES = {"motifs.svg": b"AB-BC", "report.html": b"AB-BC"}
"""Their bytes depend on matplotlib's version, so each need only hold this."""

_CLUSTER = """
import sys, distributed
settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp", "silence_logs": 50}
with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **settings) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""


def pins() -> Iterator[str]:
    """Each lower bound as an exact version, so a bound must name a release."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [line for extra in EXTRAS for line in project["optional-dependencies"][extra]]
    for requirement in map(Requirement, project["dependencies"] + extras):
        bounds = [clause.version for clause in requirement.specifier if clause.operator in (">=", "~=", "==")]
        if not bounds and requirement.name not in UNBOUNDED:
            sys.exit(f"{requirement.name} has no lowest version; give it one with >= in pyproject.toml")
        if not requirement.marker or requirement.marker.evaluate():
            yield from (f"{requirement.name}=={bound}" for bound in bounds)


def run(command: list[str | Path], directory: Path, environment: dict[str, str]) -> bytes:
    """All that it prints, so that a library's warning is a difference too."""
    done = subprocess.run(command, cwd=directory, env=environment, capture_output=True, timeout=900)
    if done.returncode:
        sys.exit(f"{shlex.join(map(str, command))} failed with status {done.returncode}:\n{done.stderr.decode()}")
    return done.stdout + done.stderr


@contextmanager
def cluster(python: Path, directory: Path, environment: dict[str, str]) -> Iterator[str]:
    pipe = subprocess.PIPE
    with subprocess.Popen([python, "-c", _CLUSTER], cwd=directory, env=environment, stdin=pipe, stdout=pipe) as process:
        assert process.stdout
        yield process.stdout.readline().decode().strip() or sys.exit(f"{python} could not start a Dask cluster")


def lay_out_inputs(directory: Path) -> None:
    import pyarrow as pa

    shutil.copytree(ROOT / "sample_data", directory)
    for path in WORKBOOKS:
        shutil.copy(path, directory)
    text = (directory / "calls.csv").read_bytes()
    header, *rows = text.splitlines(keepends=True)
    (directory / "calls.csv.gz").write_bytes(gzip.compress(text))
    (directory / "calls.csv.zst").write_bytes(pa.compress(text, "zstd", asbytes=True))
    (directory / "backwards.csv").write_bytes(header + b"".join(reversed(rows)))


def outputs(python: Path, directory: Path, environment: dict[str, str]) -> dict[str, bytes]:
    lay_out_inputs(directory)
    found = {}
    with cluster(python, directory, environment) as address:
        for command in COMMANDS:
            words = command.format(scheduler=address).split()
            found[command] = run([python, "-m", "tmotif_cli", *words, "--quiet"], directory, environment)
            if not found[command] and "-o" not in words:
                sys.exit(f"tmotif {command} printed nothing under {python}")
    for name, mark in PICTURES.items():
        if mark not in (directory / name).read_bytes():
            sys.exit(f"{name} lacks {mark.decode()} under {python}")
    return found | {name: (directory / name).read_bytes() for name in TABLES}


def lowest_outputs(wheel: Path, scratch: Path) -> dict[str, bytes]:
    python, environment = scratch / "venv/bin/python", os.environ | {"TMOTIF_CACHE_DIR": str(scratch / "kernels")}
    environment.pop("PYTHONPATH", None)
    venv.create(scratch / "venv", symlinks=True)
    pip: list[str | Path] = [sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-compile"]
    run([*pip, f"{wheel}[{','.join(EXTRAS)}]", *pins()], scratch, environment)
    run([python, "-m", "tmotif_cli", "compile"], scratch, environment)
    return outputs(python, scratch / "lowest", environment)


def main(wheel: str) -> None:
    started = time.monotonic()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Each command would compile its libraries again.
    print("lowest versions:", *pins(), flush=True)
    with TemporaryDirectory() as scratch, ThreadPoolExecutor() as pool:
        pending = pool.submit(outputs, Path(sys.executable), Path(scratch, "newest"), dict(os.environ))
        lowest, newest = lowest_outputs(Path(wheel).resolve(), Path(scratch)), pending.result()
    differing = [name for name in newest if lowest[name] != newest[name]]
    for name in differing:
        lines = zip_longest(lowest[name].splitlines(True), newest[name].splitlines(True))
        old, new = next((old, new) for old, new in lines if old != new)
        print(f"{name}\n  lowest: {old!r}\n  newest: {new!r}", file=sys.stderr)
    if differing:
        sys.exit(f"{len(differing)} outputs differ on the lowest versions")
    print(f"{len(COMMANDS)} commands agree on the lowest and newest versions ({time.monotonic() - started:.0f} s)")


if __name__ == "__main__":
    main(*sys.argv[1:])
