"""`--call-id`. Run as a module, it writes the data that it is given."""

import sys
from itertools import product
from pathlib import Path

from benchmarks.measure import check, count_with, data, measure

_IDS, _LEGS = ("integer", "text"), (1, 3)
_JOINED = "--call-id call"


def call_ids() -> None:
    for ids, legs in product(_IDS, _LEGS):
        path = data(f"{ids}_calls-{legs}-20M.parquet", __name__)
        costs = measure({"plain": count_with(path), "--call-id": count_with(path, _JOINED)}, 3)
        check(f"--call-id / plain, {ids} ids, {legs} a call", costs["--call-id"].seconds / costs["plain"].seconds, 3)


def call_ids_memory() -> None:
    """Text ids, each on one row, leave the most to remember."""
    paths = {size: data(f"text_calls-1-{size}M.parquet", __name__) for size in (20, 60)}
    costs = measure({f"{size} M rows": count_with(path, _JOINED) for size, path in paths.items()}, 1)
    check("peak at 60 M / 20 M, --call-id", costs["60 M rows"].megabytes / costs["20 M rows"].megabytes, 1.15)


CASES = [call_ids, call_ids_memory]


def _write_calls(path: Path, text: bool, legs: int, rows: int) -> None:
    """`legs` is the mean number of rows of a call. Its later rows ring other phones, within half a minute."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    from benchmarks.generate import row_groups

    random, writer, first = np.random.default_rng(5), None, 0
    for table in row_groups(rows // legs):
        call = pa.array(np.arange(first, first + len(table)))
        first += len(table)
        if text:
            call = pc.binary_join_element_wise(table["time"].cast(pa.string()), call.cast(pa.string()), ".")
        table = table.append_column("call", call)
        if legs > 1:
            later = table.take(random.integers(0, len(table), (legs - 1) * len(table)))
            for at, name, most in ((0, "time", 30), (2, "target", 1000)):
                later = later.set_column(at, name, pc.add(later[name], random.integers(1, most, len(later))))
            table = pa.concat_tables([table, later]).sort_by("time")
        # Pages of version 1 are the faster to read, so the step is the larger share.
        writer = writer or pq.ParquetWriter(path, table.schema, data_page_version="1.0")
        writer.write_table(table)
    writer.close()


if __name__ == "__main__":
    wanted = Path(sys.argv[1])
    wanted.parent.mkdir(exist_ok=True)
    partial = wanted.with_name(f".{wanted.name}")
    kind, legs, size = wanted.stem.split("-")
    _write_calls(partial, kind == "text_calls", int(legs), int(size.removesuffix("M")) * 10**6)
    partial.rename(wanted)
