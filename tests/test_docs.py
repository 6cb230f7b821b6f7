"""The manual's commands run, and what it says of the project is so."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT, SAMPLES

from benchmarks.generate import row_groups
from tmotif_cli import maximal_motifs
from tmotif_cli.cli.app import app
from tmotif_cli.options.doubts import DOUBTS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def run(command, directory):
    (directory / "sample_data").symlink_to(SAMPLES)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    done = subprocess.run(command, cwd=directory, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Error" not in done.stderr
    return done


@pytest.mark.parametrize(
    "script", [*blocks(PAGES[0], "sh"), *blocks(ROOT / "docs/recipes.md", "sh")], ids=lambda s: s[:30]
)
def test_shell_recipes(script, tmp_path):
    done = run(["bash", "-ec", script], tmp_path)
    assert done.stdout or any(path.is_file() and path.stat().st_size for path in tmp_path.iterdir())


def test_the_python_example(tmp_path):
    (code,) = blocks(ROOT / "docs/python.md", "python")
    assert run([sys.executable, "-c", code + "print(len(sweep))"], tmp_path).stdout == "6\n"


def test_links_lead_somewhere_and_every_flag_is_described():
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), f"{page.name}: {link}"
    manual = "".join(page.read_text() for page in PAGES)
    options = [parameter.opts for command in app.commands.values() for parameter in command.params]
    assert [names for names in options if names[0][0] == "-" and not any(name in manual for name in names)] == []


def test_the_manual_lists_every_doubt():
    rows = re.findall(r"^\| (`.*?`) \|", (ROOT / "docs/inspect.md").read_text(), re.MULTILINE)
    assert sorted(re.findall(r"`(.*?)`", " ".join(rows))) == sorted(DOUBTS)


def test_the_generator_is_seeded_and_imitates_the_paper():
    ((calls,), (again,)) = (row_groups(200_000, population=90_000, rate=26_667) for _ in range(2))
    assert calls == again
    assert {len(str(node)) for node in calls["source"].to_pylist()} == {12}
    assert 0.33 < 1 - maximal_motifs(calls, 600, sizes=True)["event_fraction"][0].as_py() < 0.37
