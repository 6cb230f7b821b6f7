"""The example in docs/definitions.md of how the scopes differ."""

import re

import pytest
from cases import as_table, counts
from conftest import ROOT
from oracle import Event

from tmotif_cli import enumerate_motifs


@pytest.mark.parametrize(("scope", "column"), [("valid", 1), ("window", 2)])
def test_the_example_of_both_scopes(scope, column):
    section = (ROOT / "docs/definitions.md").read_text().split("## The window scope")[1].split("\n## ")[0]
    events = [Event(int(time), *ends) for time, *ends in re.findall(r"^\| (\d+) \| (\w+) \| (\w+) \|$", section, re.M)]
    rows = re.findall(r"^\| `([A-Z-]+)` \| (\d+) \| (\d+) \|", section, re.M)
    assert events
    found = counts(enumerate_motifs(as_table(events), 600, scope=scope, time_unit="s"))
    assert found == {row[0]: int(row[column]) for row in rows if row[column] != "0"}
