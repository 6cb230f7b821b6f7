"""The aligned table fits a terminal, and loses nothing."""

import io

import pyarrow as pa
import pytest
from conftest import SAMPLES

from tmotif_cli import compare_motifs, enumerate_motifs, shuffle_events
from tmotif_cli.output import writers

CALLS = SAMPLES / "calls.csv"


class Terminal(io.BytesIO):
    def isatty(self):
        return True


def shown(table, stream):
    writers.write(stream, "table", iter(table.to_batches(50) or [pa.RecordBatch.from_pylist([], table.schema)]))
    return stream.getvalue().decode()


def read_back(text, rows):
    """The cells of each column, from the note and from every block. No cell may hold a space."""
    columns = {}
    for block in text.rstrip("\n").split("\n\n"):
        if block.startswith("In every row: "):
            pairs = (word.split("=", 1) for word in block.split()[3:])
            columns |= {name: [value.replace("(empty)", "")] * rows for name, value in pairs}
            continue
        lines = block.splitlines()
        width = max(map(len, lines))
        blank = [all(line[at : at + 1] in ("", " ") for line in lines) for at in range(width)] + [True]
        starts = [at for at in range(width) if not blank[at] and blank[at - 1]]
        for start, end in zip(starts, [*starts[1:], width]):
            name, *cells = (line[start:end].strip() for line in lines)
            assert columns.setdefault(name, cells) == cells
    columns.pop("#", None)
    return columns


@pytest.fixture(scope="module")
def tables():
    typed = {"event_type": "type", "node_types": SAMPLES / "plans.csv"}
    return [
        enumerate_motifs(CALLS, 600),
        enumerate_motifs(CALLS, [600, 3600], by="day", order="flow", **typed),
        compare_motifs(CALLS, dt=600, shuffles=2, bias=[1, 8], seed=1),
        compare_motifs(CALLS, dt=600, shuffles=2, seed=1, per_motif=True),
        compare_motifs(CALLS, dt=600, shuffles=2, seed=1, per_motif=True, **typed),
        shuffle_events(CALLS, seed=1),
    ]


@pytest.mark.parametrize("width", [60, 80])
def test_no_line_wraps_and_every_value_is_there(tables, width, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    for table in tables:
        text = shown(table, Terminal())
        monkeypatch.setenv("COLUMNS", "1000")
        whole = shown(table, Terminal())
        monkeypatch.setenv("COLUMNS", str(width))
        assert max(map(len, text.splitlines())) <= width
        assert read_back(text, len(table)) == read_back(whole, len(table))
        assert set(read_back(text, len(table))) == set(table.column_names)


def test_a_pipe_gets_whole_rows(tables, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    header, *rows = shown(tables[3], io.BytesIO()).splitlines()
    assert (header.split(), len(rows)) == (tables[3].column_names, len(tables[3]))


def test_no_rows_one_row_and_odd_text(tables, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert shown(tables[3][:0], Terminal()).split() == tables[3].column_names
    for few in (tables[3][:0], tables[3][:1]):
        assert max(map(len, shown(few, Terminal()).splitlines())) <= 80
    odd = pa.table({"node": ["\x1b[2J", "電話"], "count": [1, 20]})
    assert shown(odd, Terminal()).splitlines() == ["node     count", "\\x1b[2J      1", "電話        20"]
