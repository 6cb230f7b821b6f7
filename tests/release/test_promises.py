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

FOLDER = Path(__file__).parent / "a3df1dd"
RELEASE = json.loads((FOLDER / "release.json").read_text())


def run(tmotif, command, *more):
    done = tmotif(*(word.format(samples=SAMPLES) for word in command.split()), *more)
    assert done.status == 0, done.errors
    return done


def stored(path):
    """A file as another program reads it."""
    if path.suffix == ".xz":
        return pyarrow.json.read_json(lzma.open(path)).to_pydict()
    return duckdb.sql(f"FROM '{path}'").to_arrow_table().to_pydict()


@pytest.mark.parametrize("command", RELEASE["flags"])
def test_every_flag_and_choice_is_still_there(command):
    types = {name: parameter.type for parameter in app.commands[command].params for name in parameter.opts}
    for name, choices in RELEASE["flags"][command].items():
        assert set(choices) <= set(getattr(types[name], "choices", ())), name


@pytest.mark.parametrize("name", RELEASE["functions"])
def test_every_function_takes_its_arguments(name):
    function, released = getattr(tmotif_cli, name), RELEASE["functions"][name]
    parameters = inspect.signature(function).parameters
    assert list(parameters)[: len(released["positional"])] == released["positional"]
    defaults = {key: parameters[key].default if key in parameters else None for key in released["keywords"]}
    needed = {} if name == "shuffle_events" else {"dt": 600}
    needed |= {"shuffles": 1} if name == "compare_motifs" else {}
    assert len(function(SAMPLES / "calls.csv", **defaults | needed))


@pytest.mark.parametrize(("command", "digest"), RELEASE["seeded"].items())
def test_a_seed_gives_the_same_output(tmotif, command, digest):
    assert hashlib.sha256(run(tmotif, command).output).hexdigest() == digest


@pytest.mark.parametrize(("name", "command"), RELEASE["stored"].items())
def test_the_same_values_are_written_and_new_columns_go_last(tmotif, tmp_path, name, command):
    run(tmotif, command, "-o", name)
    then, now = stored(FOLDER / name), stored(tmp_path / name)
    assert list(now.items())[: len(then)] == list(then.items())


@pytest.mark.parametrize("name", [name for name in RELEASE["stored"] if name.startswith("counts")])
def test_stored_counts_open_whole(name):
    opened = compare_motifs(FOLDER / name, FOLDER / name, per_motif=True).to_pydict()
    written = stored(FOLDER / name)
    assert sorted(zip(opened["motif"], opened["count"])) == sorted(zip(written["motif"], written["count"]))


@pytest.mark.parametrize("name", ["counts.parquet", "sizes.csv", "comparison.csv", "per-motif.csv"])
def test_stored_tables_are_drawn(tmotif, tmp_path, name):
    assert tmotif("plot", FOLDER / name, "-o", "figure.svg").status == 0
    assert "<svg" in (tmp_path / "figure.svg").read_text()


@pytest.mark.parametrize("name", ["prepared.csv.gz", "prepared.jsonl.xz", "shuffled.parquet"])
def test_stored_events_open_whole(name):
    counts = enumerate_motifs(FOLDER / name, 600, overlaps="error")
    assert counts["count"][0].as_py() == len(stored(FOLDER / name)["time"]) > 0
