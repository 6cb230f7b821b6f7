"""Small made-up exports, each with a trait that misled users who did as they were told."""

import json
import shlex
from pathlib import Path

import pytest

DIRECTORY = Path(__file__).parent / "exports"
CASES = json.loads((DIRECTORY / "exports.json").read_text())
READABLE = [case for case in CASES if "counts" in case]


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=lambda case: case["input"])


def count(tmotif, case, *flags):
    return tmotif("enumerate", DIRECTORY / case["input"], "--dt", 600, "--strict", *flags)


def counts(done):
    return {row["motif"]: int(row["count"]) for row in done.rows}


@each(READABLE)
def test_the_right_flags_pass_strict(tmotif, case):
    assert counts(count(tmotif, case, *shlex.split(case["flags"]))) == case["counts"]


@each(READABLE)
def test_a_trap_gives_the_counts_or_fails(tmotif, case):
    for trap in case["traps"]:
        done = count(tmotif, case, *shlex.split(trap))
        assert done.status == 1 or counts(done) == case["counts"], trap


@each(READABLE)
def test_inspect_settles_it_or_asks_the_one_question(tmotif, tmp_path, case):
    done = tmotif("inspect", DIRECTORY / case["input"], "--strict", "-o", "settings.toml")
    if done.status:
        assert case["may ask"], done.errors
        assert case["may ask"] in done.errors
        assert (done.output, list(tmp_path.iterdir())) == (b"", [])
    else:
        assert counts(count(tmotif, case, "--config", "settings.toml")) == case["counts"]
        command = shlex.split(done.text.splitlines()[-1])
        assert counts(tmotif(*command[1:], "--strict")) == case["counts"]


@each([case for case in CASES if "refusal names" in case])
@pytest.mark.parametrize("command", ["inspect", "enumerate --dt 600"])
def test_what_no_flag_can_read_is_refused_by_name(tmotif, case, command):
    done = tmotif(*command.split(), DIRECTORY / case["input"])
    assert (done.status, done.output) == (1, b"")
    assert case["refusal names"] in done.errors.replace(case["input"], "")
