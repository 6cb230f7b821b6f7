"""The files that the benchmarks read, by name: `python -m benchmarks.datasets data/hub-20M.parquet`."""

import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import csv

from benchmarks.generate import NODES, phone_numbers, row_groups

_SERVICE_NUMBER = 100
_MULTIPLIERS = (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB, 0x2545F4914F6CDD1D)
_MONTH = 30 * 86400


def _replace(table: pa.Table, name: str, values: object) -> pa.Table:
    return table.set_column(table.column_names.index(name), name, pa.array(values))


def _hashes(nodes: np.ndarray) -> pa.Array:
    """64 hexadecimal digits for each id, as an operator's SHA-256 pseudonyms have."""
    words = nodes.astype(np.uint64)[:, None] * np.array(_MULTIPLIERS, np.uint64)
    words = (words ^ words >> np.uint64(31)) * np.uint64(_MULTIPLIERS[0])
    digits = pa.py_buffer(words.tobytes().hex().encode())
    return pa.Array.from_buffers(pa.binary(64), len(nodes), [None, digits]).cast(pa.binary()).cast(pa.string())


def _vary(kind: str, table: pa.Table, first: bool, random: np.random.Generator) -> pa.Table:
    if kind == "hub":
        # One event in fifty is a text to one number, which is then never idle for ten minutes.
        chosen = random.random(len(table)) < 0.02
        table = _replace(table, "target", np.where(chosen, _SERVICE_NUMBER, table["target"]))
        return _replace(table, "duration", np.where(chosen, 0, table["duration"]))
    if kind == "service":
        return _replace(table, "target", np.where(random.random(len(table)) < 0.002, _SERVICE_NUMBER, table["target"]))
    if kind == "hashed":
        for at, name in ((1, "source"), (2, "target")):
            table = table.set_column(at, name, _hashes(table[name].to_numpy()))
    if kind == "long" and first:
        return _replace(table, "duration", np.where(np.arange(len(table)) == 0, _MONTH, table["duration"]))
    if kind == "typed":
        return table.append_column("type", pa.array(["call", "sms"]).take(random.integers(0, 2, len(table))))
    if kind == "text":
        table = table.set_column(0, "time", pc.strftime(table["time"].cast(pa.timestamp("s")), "%Y-%m-%dT%H:%M:%S"))
        for at, name in ((1, "source"), (2, "target")):
            table = table.set_column(at, name, pc.utf8_replace_slice(table[name].cast(pa.string()), 0, 0, "+"))
    return table


def _write_folder(path: Path, kind: str, events: int, random: np.random.Generator) -> None:
    """`switches` are 8 files that each cover the whole time. `stretches` are 1,000 that follow each other, misnamed."""
    table, partial = pa.concat_tables(row_groups(events)).combine_chunks(), path.with_name(f".{path.name}")
    if kind == "switches":
        switch = random.integers(0, 8, events)
        files = {number: table.filter(switch == number) for number in range(8)}
    else:
        rows = events // 1000
        files = {number: table.slice(at * rows, rows) for at, number in enumerate(random.permutation(1000))}
    partial.mkdir(exist_ok=True)
    for number, part in files.items():
        pq.write_table(part, partial / f"{number:04}.parquet")
    partial.rename(path)


def _college(copies: int) -> pa.Table:
    """CollegeMsg, from ../shared, in copies with ids apart, each a day later than the one before."""
    source, target, time = np.loadtxt(Path(__file__).parents[2] / "shared/data/college_msg.txt", np.int64).T
    copy = np.arange(copies)[:, None]
    columns = {"time": time + 86400 * copy, "source": source + 10_000 * copy, "target": target + 10_000 * copy}
    return pa.table({name: values.ravel() for name, values in columns.items()}).sort_by("time")


def write(path: Path) -> None:
    kind, size = path.stem.split("-")
    events, random = int(size.removesuffix("M")) * 10**6, np.random.default_rng(3)
    if kind in ("switches", "stretches"):
        _write_folder(path, kind, events, random)
        return
    if kind == "college":
        tables = iter([_college(int(size))])
    elif kind == "plans":
        plans = pa.array(["prepaid", "contract"]).take(random.integers(0, 2, NODES))
        tables = iter([pa.table({"node": phone_numbers(np.arange(NODES)), "type": plans})])
    elif kind == "shuffled":
        tables = iter([pa.concat_tables(row_groups(events)).combine_chunks().take(random.permutation(events))])
    elif kind == "ended":
        table = pa.concat_tables(row_groups(events)).combine_chunks()
        tables = iter([table.take(pc.sort_indices(pc.add(table["time"], table["duration"])))])
    else:
        tables = (_vary(kind, table, number == 0, random) for number, table in enumerate(row_groups(events)))
    first, partial = next(tables), path.with_name(f".{path.name}")
    if path.suffix == ".csv":
        writer = csv.CSVWriter(partial, first.schema, write_options=csv.WriteOptions(quoting_style="none"))
    else:
        writer = pq.ParquetWriter(partial, first.schema)
    with writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
    partial.rename(path)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
