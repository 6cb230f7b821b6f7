"""The steps from rows to events, and a folder of small files. Run as a module, it writes the data that it is given."""

import sys
from pathlib import Path

from benchmarks.measure import check, count_with, data, measure

_STEPS = {
    "--where kind=call": 1.5,
    "--where duration>0": 1.5,
    "--direction way": 1.5,
    "--bipartite": 1.5,
    "--merge 0": 2,
    "--phone-region FI": 3,
}


def steps() -> None:
    for ids in ("integer", "text"):
        path = data(f"{ids}_rows-20M.parquet", __name__)
        costs = measure({"plain": count_with(path), **{flags: count_with(path, flags) for flags in _STEPS}}, 3)
        for flags, target in _STEPS.items():
            check(f"{flags} / plain, {ids} ids", costs[flags].seconds / costs["plain"].seconds, target)
        check(f"peak MB, {ids} ids", max(cost.megabytes for cost in costs.values()), 600)


def long_merge() -> None:
    """The first call lasts a month, so that all the others wait behind it."""
    (cost,) = measure({"--merge 0": count_with(data("long-20M.parquet"), "--merge 0")}, 1).values()
    check("peak MB, merging behind a long call", cost.megabytes, 600)


def subscribers() -> None:
    flags = "--source @file --direction direction --merge 0"
    (cost,) = measure({"3,600 logs of one row": count_with(data("subscribers", __name__), flags)}, 3).values()
    check("seconds", cost.seconds, 3)


CASES = [steps, long_merge, subscribers]


def _write_rows(path: Path, text: bool, events: int) -> None:
    """Calls with a direction and a kind. As text, their numbers are spelt in two ways."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    from benchmarks.generate import row_groups

    random, writer = np.random.default_rng(4), None
    for table in row_groups(events):
        for at, name in ((1, "source"), (2, "target")) if text else ():
            digits = table[name].cast(pa.string())
            spellings = pc.utf8_replace_slice(digits, 0, 0, "+"), pc.utf8_replace_slice(digits, 0, 3, "0")
            table = table.set_column(at, name, pc.if_else(pa.array(random.random(len(table)) < 0.5), *spellings))
        for name, labels in (("way", ["IN", "OUT"]), ("kind", ["call"] * 9 + ["sms"])):
            table = table.append_column(name, pa.array(labels).take(random.integers(0, len(labels), len(table))))
        writer = writer or pq.ParquetWriter(path, table.schema)
        writer.write_table(table)
    writer.close()


def _write_subscribers(path: Path) -> None:
    path.mkdir()
    for number in range(3600):
        minute, second = divmod(number, 60)
        row = f"{('in', 'out')[number % 2]},{number * 7 % 3601},13/03/2024 09:{minute:02}:{second:02},{number % 90}"
        (path / f"{number}.csv").write_text(f"direction,correspondent,datetime,duration\n{row}\n")


if __name__ == "__main__":
    wanted = Path(sys.argv[1])
    wanted.parent.mkdir(exist_ok=True)
    partial = wanted.with_name(f".{wanted.name}")
    if wanted.name == "subscribers":
        _write_subscribers(partial)
    else:
        kind, size = wanted.stem.split("-")
        _write_rows(partial, kind == "text_rows", int(size.removesuffix("M")) * 10**6)
    partial.rename(wanted)
