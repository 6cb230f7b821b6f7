"""The help of every command is easy to scan."""

import re

import pytest
from click.testing import CliRunner

from tmotif_cli.cli.app import app

HEADINGS = ["Options", "Shuffling", "Kinds of motif", "Columns", "Reading", "Preparation", "Output and resources"]


def help_of(*command):
    return CliRunner().invoke(app, [*command, "--help"], prog_name="tmotif", terminal_width=78).output


@pytest.mark.parametrize("command", app.commands)
def test_only_flags_are_listed_and_under_headings_in_one_order(command):
    text = help_of(command)
    listed = text[text.index("\nOptions:") :]
    headings = re.findall(r"^(\S.*):$", listed, re.MULTILINE)
    assert headings == [heading for heading in HEADINGS if heading in headings]
    assert re.findall(r"^  [^-\s].*", listed, re.MULTILINE) == []
    assert not re.search(r"\w-\n|\[default:\n|x>=", listed)
    for parameter in app.commands[command].params:
        assert all(choice in listed for choice in getattr(parameter.type, "choices", ()))


@pytest.mark.parametrize("command", ["", *app.commands])
def test_no_line_wraps(command):
    assert [line for line in help_of(*command.split()).splitlines() if len(line) > 80] == []
