"""Random calls, written in random mixes of traits, come back to a user who does as the tool says."""

import ast
import random
import re
import warnings

import pytest
from diagnosis.exporting import ROWS, Call, export, random_calls

from tmotif_cli import TmotifError, inspect_events, prepare_events


def events_in(path, **keywords):
    """In whole seconds, since day numbers are written to a millisecond."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*skipped|.*left out")
        table = prepare_events(path, strict=True, **keywords)
    starts = [round(time if isinstance(time, int) else time.timestamp()) for time in table["time"].to_pylist()]
    parties = (map(str, table[role].to_pylist()) for role in ("source", "target"))
    return sorted(map(Call, starts, *parties, map(round, table["duration"].to_pylist())))


def inspected(path):
    """The settings, and the open questions."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        settings = inspect_events(path)
    return settings, [str(warning.message) for warning in caught]


def by_messages(path):
    """The events once each error's keywords were added, and the number of errors. None at the first open question."""
    keywords = {}
    for errors in range(4):
        try:
            return events_in(path, **keywords), errors
        except TmotifError as error:
            advice = re.search(r"; give (\w+=.*?)(; accept=.*)?$", str(error).split(". Also: ")[0])
            if "inspect" in str(error) or not advice or re.search(r"['\])\d] (if|to|for) ", advice[1]):
                return None, errors
            given = ast.parse(f"f({advice[1]})", mode="eval").body.keywords
            keywords |= {each.arg: ast.literal_eval(each.value) for each in given}
    raise AssertionError(f"the advice does not end: {keywords}")


def follow_inspect(exports):
    settled = 0
    for path, written in exports:
        settings, questions = inspected(path)
        if not questions:
            assert events_in(path, **settings) == sorted(written.calls), (written.traits, settings)
            settled += 1
    return settled


def exports_of(seeds, calls, directory, **traits):
    for seed in seeds:
        pick, path = random.Random(seed), directory / str(seed) / "4479460777.txt"
        path.parent.mkdir()
        yield path, export(pick, calls(pick), path, **traits)


def some_calls(pick):
    return random_calls(pick, pick.choice([60, 300, 1500]))


@pytest.mark.parametrize("rows", ROWS)
def test_inspect_gives_the_calls_back_or_asks(tmp_path, rows):
    seeds = range(first := 6 * ROWS.index(rows), first + 6)
    assert follow_inspect(exports_of(seeds, some_calls, tmp_path, rows=rows)) >= 3


def test_inspect_gives_real_calls_back_or_asks(tmp_path, shared):
    table = prepare_events(shared / "data" / "copenhagen_calls.csv", time_origin="2013-10-06")
    calls = [Call(*row.values()) for row in table.to_pylist()]
    assert follow_inspect(exports_of(range(12), lambda pick: calls, tmp_path)) >= 8


def test_one_error_gives_all_the_flags_that_a_file_needs(tmp_path):
    followed = 0
    for path, written in exports_of(range(100, 124), some_calls, tmp_path):
        events, errors = by_messages(path)
        if events is not None and errors:
            assert (errors, events) == (1, sorted(written.calls)), written.traits
            followed += 1
    assert followed >= 12
