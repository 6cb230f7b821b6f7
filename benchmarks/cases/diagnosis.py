"""`inspect`, and the checks of every run. `python -m benchmarks.cases.diagnosis` writes the files."""

import subprocess
import sys
from pathlib import Path

from benchmarks.measure import ROOT, check, data, from_source, measure, tmotif

FOLDER = ROOT / "benchmarks" / "data" / "inspect"
BEFORE_THE_DIAGNOSIS = "8c3080c"
_COMPRESSIONS = ("gz", "bz2", "xz", "zst")
_SUFFIXES = ("parquet", "arrow", "csv", *(f"csv.{suffix}" for suffix in _COMPRESSIONS), "zip", "jsonl", "json")
_ROWS, _BLOCKS = 1_000_000, 20


def inspect() -> None:
    """An `export` needs a whole search: it has unusual names, dates with the day first, and a row from each side."""
    if not (FOLDER / "whole").exists():
        subprocess.run([sys.executable, "-m", __name__], cwd=ROOT, check=True)
    commands = {"start-up": tmotif("enumerate", ROOT / "sample_data" / "calls.parquet", "--dt", 600)}
    names = [*(f"calls.{suffix}" for suffix in _SUFFIXES), "export.csv", "export.csv.bz2", "export.json"]
    costs = measure(commands | {name: tmotif("inspect", FOLDER / name) for name in names})
    for name in names:
        check(f"inspect {name} / start-up", costs[name].seconds / costs["start-up"].seconds, 5)


def checks() -> None:
    count = "enumerate", data("calls-20M.parquet"), "--dt", 600
    commands = {"plain": from_source(None, *count), BEFORE_THE_DIAGNOSIS: from_source(BEFORE_THE_DIAGNOSIS, *count)}
    now, before = measure(commands, 21).values()
    check(f"plain / {BEFORE_THE_DIAGNOSIS}", now.seconds / before.seconds, 1.03)


CASES = [inspect, checks]


def _write() -> None:
    """Each file is one block of rows twenty times over, since packing 20 M different rows with xz takes so long."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.compute as pc

    from benchmarks.generate import row_groups

    calls = pa.concat_tables(row_groups(_ROWS)).combine_chunks()
    half = calls[: _ROWS // 2]
    times = pc.strftime(half["time"].cast(pa.timestamp("s")), "%d.%m.%Y %H:%M:%S")
    sides = [
        pa.table([times, half[own], half[other], pa.repeat(way, len(half)), half["duration"]], names=list("abcde"))
        for own, other, way in (("source", "target", "ausgehend"), ("target", "source", "eingehend"))
    ]
    export = pa.concat_tables(sides).take(np.arange(_ROWS).reshape(2, -1).T.ravel())
    export = export.rename_columns(["Beginn", "Teilnehmer", "Gegenstelle", "Richtung", "Dauer"])
    FOLDER.mkdir(parents=True, exist_ok=True)
    for suffix in _SUFFIXES:
        _write_as(calls, FOLDER / f"calls.{suffix}")
    for suffix in ("csv", "csv.bz2", "json"):
        _write_as(export, FOLDER / f"export.{suffix}")
    (FOLDER / "whole").touch()


def _write_as(block, path: Path) -> None:
    import bz2
    import gzip
    import json
    import lzma
    import zipfile

    import pyarrow as pa
    import pyarrow.parquet as pq
    from pyarrow import csv

    suffix = path.suffix[1:]
    if suffix in ("parquet", "arrow"):
        with (pq.ParquetWriter if suffix == "parquet" else pa.ipc.new_file)(path, block.schema) as writer:
            for _ in range(_BLOCKS):
                writer.write_table(block)
    elif suffix == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.write(path.with_suffix(".csv"), "calls.csv")
    elif suffix in ("jsonl", "json"):
        start, between, end = ("[", ",\n", "]") if suffix == "json" else ("", "\n", "\n")
        rows = between.join(map(json.dumps, block.to_pylist()))
        with open(path, "w") as file:
            file.writelines([start, rows, *[between, rows] * (_BLOCKS - 1), end])
    else:
        packers = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress, "csv": bytes}
        pack = packers.get(suffix, lambda text: pa.compress(text, "zstd", asbytes=True))
        csv.write_csv(block, text := pa.BufferOutputStream(), csv.WriteOptions(quoting_style="none"))
        whole = text.getvalue().to_pybytes()
        with open(path, "wb") as file:
            file.writelines([pack(whole), *[pack(whole.partition(b"\n")[2])] * (_BLOCKS - 1)])


if __name__ == "__main__":
    _write()
