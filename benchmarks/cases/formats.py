"""Many small files, and small files that are built to be costly. `python -m benchmarks.cases.formats` writes them."""

import gzip
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.measure import ENVIRONMENT, ROOT, check, measure, tmotif

FOLDER = ROOT / "benchmarks" / "data" / "formats"
HEADER = "time,caller,callee,duration\n"
PADDED = {
    "blank lines": (HEADER + "1,2,3,0\n", "\n"),
    "comments": (HEADER + "1,2,3,0\n", "# x\n"),
    "JSON padding": ('[{"time": 1, "from": 2, "to": 3},', " "),
}


def _write() -> None:
    (FOLDER / "hours").mkdir(parents=True, exist_ok=True)
    for at in range(3600):
        (FOLDER / "hours" / f"{at:04}.csv").write_text(f"{HEADER}{1710339901 + 9 * at},{at % 50},{at % 47 + 50},3\n")
    for name, (start, filler) in PADDED.items():
        padding = gzip.compress((filler * ((16 << 20) // len(filler))).encode())
        (FOLDER / f"{name}.gz").write_bytes(gzip.compress(start.encode()) + padding * 256)
    (FOLDER / "wide.csv").write_text((HEADER.strip() + ",x" * 100_000 + "\n") * 30)


def _data(name: str) -> Path:
    if not (FOLDER / "wide.csv").exists():
        subprocess.run([sys.executable, "-m", __name__], cwd=ROOT, check=True)
    return FOLDER / name


def small_files() -> None:
    (cost,) = measure({"3,600 files of one row": tmotif("enumerate", _data("hours"), "--dt", 600)}, 3).values()
    check("seconds", cost.seconds, 10)


def refusals() -> None:
    for name in [*(f"{name}.gz" for name in PADDED), "wide.csv"]:
        command = list(map(str, tmotif("enumerate", _data(name), "--dt", 600)))
        started = time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True, env=ENVIRONMENT)
        if "limit" not in done.stderr:
            sys.exit(f"{name} was not refused for a limit:\n{done.stderr}")
        check(f"seconds to refuse {name}", time.perf_counter() - started, 5)


CASES = [small_files, refusals]

if __name__ == "__main__":
    _write()
