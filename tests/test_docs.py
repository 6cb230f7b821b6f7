"""The manual's commands run, and what it says of the project is so."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
from conftest import ROOT, SAMPLES

from benchmarks.generate import row_groups
from tmotif_cli import list_instances, maximal_motifs
from tmotif_cli.cli.app import app
from tmotif_cli.options.doubts import DOUBTS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def run(command, directory):
    (directory / "sample_data").symlink_to(SAMPLES)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    done = subprocess.run(command, cwd=directory, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Error" not in done.stderr
    return done


def test_the_readme_s_commands(tmp_path):
    (script,) = blocks(PAGES[0], "sh")
    run(["bash", "-ec", script], tmp_path)
    assert all((tmp_path / name).stat().st_size for name in re.findall(r"-o (\S+)", script))


def test_the_python_example(tmp_path):
    (code,) = blocks(ROOT / "docs/python.md", "python")
    assert run([sys.executable, "-c", code + "print(len(sweep))"], tmp_path).stdout == "6\n"


def test_links_lead_somewhere_and_every_flag_is_described():
    for page in PAGES:
        for file, anchor in re.findall(r'(?:\]\(|src=")(?!https?:)([^)#"]*)#?([^)"]*)', page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            assert not anchor or anchor in anchors(target), f"{page.name}: {file}#{anchor}"
    manual = "".join(page.read_text() for page in PAGES)
    options = [parameter.opts for command in app.commands.values() for parameter in command.params]
    assert [names for names in options if names[0][0] == "-" and not any(name in manual for name in names)] == []


def test_the_manual_lists_every_doubt():
    rows = re.findall(r"^\| (`.*?`) \|", (ROOT / "docs/inspect.md").read_text(), re.MULTILINE)
    assert sorted(re.findall(r"`(.*?)`", " ".join(rows))) == sorted(DOUBTS)


def test_the_example_of_valid_subgraphs():
    section = (ROOT / "docs/definitions.md").read_text().split("## Valid subgraphs")[1].split("\n## ")[0]
    drawn = {"time": [0, 100, 200, 300], "source": ["ann", "bob", "bob", "cy"], "target": ["bob", "cy", "dee", "dee"]}
    found = {
        ", ".join(str(row[f"time_{at}"] // 100 + 1) for at in (1, 2, 3) if row[f"time_{at}"] is not None): row["motif"]
        for row in list_instances(pa.table(drawn), 600, time_unit="s").to_pylist()
    }
    rows = re.findall(r"^\| ([\d, ]+) \| (yes|no) \| (?:`(.*?)`)?", section, re.MULTILINE)
    assert len(rows) == 5
    for events, valid, motif in rows:
        assert found.get(events) == (motif if valid == "yes" else None)


def test_the_generator_is_seeded_and_imitates_the_paper():
    ((calls,), (again,)) = (row_groups(200_000, population=90_000, rate=26_667) for _ in range(2))
    assert calls == again
    assert {len(str(node)) for node in calls["source"].to_pylist()} == {12}
    assert 0.33 < 1 - maximal_motifs(calls, 600, sizes=True)["event_fraction"][0].as_py() < 0.37
