"""Small made-up logs, each with a trait of real exports, and their right counts."""

import json
from pathlib import Path

import pytest
from conftest import SAMPLES

DIRECTORY = Path(__file__).parent / "cases"
CASES = json.loads((DIRECTORY / "cases.json").read_text())


def name_of(case):
    return case["case"]


def count(tmotif, case, flags):
    return tmotif("enumerate", DIRECTORY / case["input"], "--dt", 600, *flags.split())


@pytest.mark.parametrize("case", CASES, ids=name_of)
def test_the_right_counts(tmotif, case):
    assert {row["motif"]: int(row["count"]) for row in count(tmotif, case, case["flags"]).rows} == case["counts"]


@pytest.mark.parametrize("case", [case for case in CASES if "must name" in case], ids=name_of)
def test_without_its_flags_a_case_names_them(tmotif, case):
    assert case["must name"] in count(tmotif, case, case["with only"]).errors


@pytest.mark.parametrize("command", ["enumerate --dt 600", "prepare", "shuffle", "shuffle -o out.csv"])
def test_strict_writes_nothing(tmotif, tmp_path, command):
    others = ["--rejects", "rejects.csv", "--summary", "summary.json"]
    done = tmotif(*command.split(), DIRECTORY / "recipients.csv", "--strict", "--quiet", *others)
    assert (done.status, done.output, list(tmp_path.iterdir())) == (1, b"", [])
    assert "--split-targets" in done.errors
    assert done.errors.count("\n") == 1


def test_prepare_has_no_warning_for_a_column_of_types(tmotif):
    done = tmotif("prepare", SAMPLES / "calls.parquet", "--strict", "-o", "out.parquet")
    assert done.status == 0
    assert "warning" not in done.errors
    assert "--event-type type keeps it" in done.errors
