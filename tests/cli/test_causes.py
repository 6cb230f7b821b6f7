"""Faults that must be named for what they are, and losses that must not be silent."""

import os
import resource
import subprocess
import sys
import unicodedata
import warnings
import zipfile
from xml.etree import ElementTree

import pyarrow as pa
import pytest
from conftest import ROOT, SAMPLES
from reading import CSV, T, calls, node_types, parquet, read, refusal

from tmotif_cli import TmotifError, compare_motifs, enumerate_motifs, plot_motifs

CALLS = SAMPLES / "calls.csv"


@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_accented_file_names_match_the_ids_in_a_zip_and_in_a_folder(tmp_path, form):
    name = unicodedata.normalize(form, "Zoë.csv")
    (tmp_path / name).write_text(content := f"time,callee\n{T},Jörg\n")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("x" * len(name.encode()), content)
        archive.writestr("Jyrg.csv", f"time,callee\n{T + 1},Zoë\n")
    unflagged = (tmp_path / "a.zip").read_bytes().replace(b"x" * len(name.encode()), name.encode())
    unflagged = unflagged.replace(b"Jyrg", "Jörg".encode("cp437"))
    assert read(unflagged, source="@file").pairs == [("Zoë", "Jörg"), ("Jörg", "Zoë")]
    assert read(tmp_path / name, source="@file").pairs == [("Zoë", "Jörg")]
    (tmp_path / "Jörg.csv").write_text(f"time,callee\n{T + 1},{name.removesuffix('.csv')}\n")
    there, back = read(tmp_path / name, tmp_path / "Jörg.csv", source="@file").pairs
    assert there == back[::-1]


@pytest.mark.parametrize(("twins", "how"), [(["Sms", "SMS"], "case"), (["é", "e\u0301"], "Unicode composition")])
@pytest.mark.parametrize("command", ["enumerate --dt 5", "prepare", "compare --dt 5 --shuffles 1 --model permutation"])
def test_types_that_are_nearly_alike_get_a_warning_that_passes_strict(tmotif, tmp_path, twins, how, command):
    (tmp_path / "c.csv").write_text(calls(kind=[*twins, "call"]))
    (tmp_path / "n.csv").write_text(f"node,type\na,{twins[0]}\nb,{twins[1]}\n")
    for what, flags in {"event": "--event-type kind", "node": "--node-types n.csv"}.items():
        words = command.replace("prepare", "shuffle --model node-types") if what == "node" else command
        done = tmotif(*words.split(), "c.csv", *flags.split(), "--strict")
        assert done.status == 0
        assert done.errors.count(f"warning: the {what} types") == done.errors.count(f"differ only by {how}") == 1


def test_writing_events_that_overlap_says_how_to_count_them(tmotif, tmp_path):
    (tmp_path / "c.csv").write_text(calls(callee=["b;c", "d", "b"]))
    (tmp_path / "plain.csv").write_text(CSV)
    for command in ("prepare", "shuffle"):
        done = tmotif(command, "c.csv", "--split-targets", "--strict")
        assert (done.status, "count them with --overlaps keep" in done.errors) == (0, True)
        assert "overlap" not in tmotif(command, "plain.csv", "--overlaps", "keep").errors
    assert "the model made overlaps" in tmotif("shuffle", CALLS, "--model", "permutation", "--seed", 1).errors
    assert "made overlaps" not in tmotif("shuffle", CALLS).errors


@pytest.mark.parametrize("column", ["callee", "kind"])
@pytest.mark.parametrize("row", [0, 11_999])
def test_parquet_text_that_is_not_utf8(column, row):
    cells = [b"12"] * 12_000
    cells[row] = b"q\xffq"
    table = {"time": range(T, T + len(cells)), "caller": ["a"] * len(cells), "callee": ["b"] * len(cells)}
    table |= {"kind": ["x"] * len(cells), column: pa.array(cells).view(pa.string())}
    assert "not UTF-8" in refusal(pa.table(table), event_type="kind")
    with pytest.raises(TmotifError, match="not UTF-8"):
        node_types(pa.table({"node": range(len(cells)), "type": table[column]}))


# The bytes 1c 15 open the description of a chunk, and its physical type follows.
FLIP_BITS = r"""
import sys
sys.modules["isal"] = None
from tmotif_cli import TmotifError, enumerate_motifs
from tmotif_cli.formats import parquet
parquet._FEWEST_PAGED_ROWS = parquet._FEWEST_IN_A_GROUP = 1
whole = open(sys.argv[1], "rb").read()
expected, footer = enumerate_motifs(sys.argv[1], 5), len(whole) - 8 - int.from_bytes(whole[-8:-4], "little")
for at in range(footer, len(whole) - 8):
    for bit in (2, 4, 8) if whole[at - 2 : at] == b"\x1c\x15" else (1 << at % 8,) if at % 5 == 0 else ():
        with open(sys.argv[2], "wb") as file:
            file.write(whole[:at] + bytes([whole[at] ^ bit]) + whole[at + 1 :])
        try:
            print("same" if enumerate_motifs(sys.argv[2], 5, jobs=1) == expected else "other")
        except TmotifError:
            print("refused")
"""


def test_a_damaged_footer_never_ends_the_process_and_checksums_need_no_isal(tmp_path):
    table = pa.table({"time": range(T, T + 60), "caller": range(60), "callee": [f"n{at % 7}" for at in range(60)]})
    (tmp_path / "whole").write_bytes(parquet(table, row_group_size=20, write_page_checksum=True, store_schema=False))
    done = subprocess.run(
        [sys.executable, "-W", "ignore", "-c", FLIP_BITS, tmp_path / "whole", tmp_path / "damaged"],
        capture_output=True,
        text=True,
        cwd=ROOT,
    )
    assert done.returncode == 0, done.stderr
    assert {"same", "refused"} <= set(done.stdout.split())


def test_a_field_is_not_taken_for_the_column_of_its_name(monkeypatch):
    monkeypatch.setattr("tmotif_cli.formats.parquet._FEWEST_PAGED_ROWS", 1)
    monkeypatch.setattr("tmotif_cli.formats.parquet._FEWEST_IN_A_GROUP", 1)
    table = pa.table({"call": [{"from": 1}], "call.from": [2], "time": [T], "callee": [3]})
    assert read(table, source="call.from").pairs == [("2", "3")]


def test_faults_of_the_temporary_directory_name_it(tmotif, tmp_path):
    odd = os.fsdecode(b"tmp\xff")
    (tmp_path / odd).mkdir()
    done = tmotif("prepare", CALLS, "--temp-dir", odd, "--rejects", "r.csv")
    assert "not UTF-8; give another --temp-dir" in done.errors
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(SAMPLES / "calls.parquet", "calls.parquet")
    full = tmotif(
        "enumerate", "a.zip", "--dt", 5, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9999,) * 2)
    )
    assert "give another --temp-dir" in full.errors


def changed(table, column, row, value):
    values = table[column].to_pylist()
    values[row] = value
    return table.set_column(table.column_names.index(column), column, [values])


def test_cells_of_a_count_table_that_were_edited():
    counts = enumerate_motifs(CALLS, 600)
    expected = compare_motifs(counts, counts, per_motif=True)
    for edited in (changed(counts, "fraction", 1, None), changed(counts, "fraction", 0, None)):
        assert compare_motifs(edited, counts, per_motif=True) == expected
    capitalised = changed(changed(counts, "order", 0, "Total"), "scope", 1, "VALID")
    assert compare_motifs(capitalised, counts, per_motif=True) == expected
    for column in ("fraction", "dt"):
        with pytest.raises(TmotifError, match=f"'{column}' has an infinite value"):
            compare_motifs(changed(counts, column, 2, float("inf")), counts)
    with pytest.raises(TmotifError, match="only some motifs"):
        compare_motifs(changed(counts[:3], "fraction", 1, None), counts)


def test_labels_that_a_figure_cannot_show(tmp_path):
    table = pa.table({"motif": ["AB"], "count": [1], "node_types": ["A:东京电话|B:x\uffff\ufffe"]})
    with warnings.catch_warnings(record=True, action="always") as caught:
        figure = plot_motifs(table)
        figure.savefig(tmp_path / "a.svg")
        assert not caught
        figure.savefig(tmp_path / "a.png")
    assert [str(each.message)[:27] for each in caught] == ["the font lacks 4 characters"]
    assert r"x\uffff\ufffe" in [text.text for text in ElementTree.parse(tmp_path / "a.svg").iter()]
