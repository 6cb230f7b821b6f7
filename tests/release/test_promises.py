"""What a release offered still works, and what it wrote still opens. `record.py` made each release's folder."""

import hashlib
import inspect
import json
import lzma
from pathlib import Path

import duckdb
import pyarrow.json
import pytest
from conftest import SAMPLES

import tmotif_cli
from tmotif_cli import compare_motifs, enumerate_motifs
from tmotif_cli.cli.app import app

RELEASES = {path.parent: json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("*/release.json"))}


def each(part, *starts):
    """A test for each entry of a part of every release, or for those whose names start so."""
    cases = [
        pytest.param(folder, name, entry, id=f"{folder.name}-{name}")
        for folder, release in RELEASES.items()
        for name, entry in release[part].items()
        if name.startswith(starts or "")
    ]
    return pytest.mark.parametrize(("folder", "name", "released"), cases)


def run(tmotif, command, *more):
    done = tmotif(*(word.format(samples=SAMPLES) for word in command.split()), *more)
    assert done.status == 0, done.errors
    return done


def stored(path):
    """A file as another program reads it."""
    if path.suffix == ".xz":
        return pyarrow.json.read_json(lzma.open(path)).to_pydict()
    return duckdb.sql(f"FROM '{path}'").to_arrow_table().to_pydict()


def test_both_releases_are_pinned():
    assert {folder.name for folder in RELEASES} >= {"a3df1dd", "8c3080c"}


@each("flags")
def test_every_flag_and_choice_is_still_there(folder, name, released):
    types = {flag: parameter.type for parameter in app.commands[name].params for flag in parameter.opts}
    for flag, choices in released.items():
        assert set(choices) <= set(getattr(types[flag], "choices", ())), flag


@each("functions")
def test_every_function_takes_its_arguments(folder, name, released):
    function = getattr(tmotif_cli, name)
    parameters = inspect.signature(function).parameters
    assert list(parameters)[: len(released["positional"])] == released["positional"]
    defaults = {key: parameters[key].default if key in parameters else None for key in released["keywords"]}
    if name == "plot_motifs":
        assert function(folder / "counts.csv", **defaults).axes
        return
    needed = {"dt": 600} if "dt" in parameters else {}
    needed |= {"shuffles": 1} if name == "compare_motifs" else {}
    assert len(function(SAMPLES / "calls.csv", **defaults | needed))


@each("seeded")
def test_a_seed_gives_the_same_output(tmotif, folder, name, released):
    assert hashlib.sha256(run(tmotif, name).output).hexdigest() == released


@each("stored")
def test_the_same_values_are_written_and_new_columns_go_last(tmotif, tmp_path, folder, name, released):
    run(tmotif, released, "-o", name)
    then, now = stored(folder / name), stored(tmp_path / name)
    assert list(now.items())[: len(then)] == list(then.items())


@each("stored", "counts")
def test_stored_counts_open_whole(folder, name, released):
    opened = compare_motifs(folder / name, folder / name, per_motif=True).to_pydict()
    written = stored(folder / name)
    assert sorted(zip(opened["motif"], opened["count"])) == sorted(zip(written["motif"], written["count"]))


@each("stored", "counts.parquet", "counts-window", "sizes", "comparison", "per-motif", "link-")
def test_stored_tables_are_drawn(tmotif, tmp_path, folder, name, released):
    assert tmotif("plot", folder / name, "-o", "figure.svg").status == 0
    assert "<svg" in (tmp_path / "figure.svg").read_text()


@each("stored", "prepared", "shuffled")
def test_stored_events_open_whole(folder, name, released):
    overlaps = "keep" if "link-gaps" in released else "error"  # That model makes overlaps.
    counts = enumerate_motifs(folder / name, 600, overlaps=overlaps, strict=True)
    assert counts["count"][0].as_py() == len(stored(folder / name)["time"]) > 0
