"""The guide is followed from start to end. What it shows and says is what its commands give."""

import io
import logging
import re
import shlex
from contextlib import chdir, redirect_stdout

import pytest
from conftest import ROOT, SAMPLES, csv_rows, svg_texts

from tmotif_cli.cli.app import app

GUIDE = (ROOT / "docs/guide.md").read_text()
PICTURES = sorted((ROOT / "docs/guide").iterdir())


class Terminal(io.BytesIO):
    def isatty(self):
        return True


def blocks(language, page=GUIDE):
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.DOTALL | re.MULTILINE)


def steps(page=GUIDE):
    """Each command, with the output that the page shows for it."""
    text = "".join(blocks("console", page)).replace("\\\n", "")
    return [step.split("\n", 1) for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]]


def on_a_terminal(command):
    """Run it in this process, and give what a terminal of 80 columns would show."""
    screen = io.TextIOWrapper(Terminal(), "utf-8", write_through=True)
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(screen):
        patch.setenv("COLUMNS", "80")
        patch.setattr("os.isatty", lambda descriptor: descriptor == 1)
        patch.setattr(logging.getLogger("tmotif"), "handlers", [logging.StreamHandler(screen)])
        app.main(shlex.split(command)[1:], standalone_mode=False)
    return screen.buffer.getvalue().decode()


def agrees(shown, printed):
    """A line of three dots stands for any lines. Times vary, and a first run says that it compiles."""
    shown, printed = (re.sub(r" in [\d.]+ s|^compiling.*\n", "", text, flags=re.MULTILINE) for text in (shown, printed))
    return re.fullmatch(re.escape(shown).replace(re.escape("...\n"), ".*"), printed, re.DOTALL)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    directory = tmp_path_factory.mktemp("guide")
    (directory / "sample_data").symlink_to(SAMPLES)
    with chdir(directory):
        printed = [on_a_terminal(command) for command, _ in steps()]
    return directory, printed


def test_commands_print_what_is_shown(study):
    assert len(steps()) > 10
    for (command, shown), printed in zip(steps(), study[1]):
        assert agrees(shown, printed), f"{command}\n{printed}"


def test_the_readme_shows_real_output():
    ((command, shown),) = steps((ROOT / "README.md").read_text())
    with chdir(ROOT):
        assert agrees(shown, on_a_terminal(command))


@pytest.mark.parametrize("picture", PICTURES, ids=lambda path: path.name)
def test_pictures_say_what_the_commands_draw(study, picture):
    assert f"guide/{picture.name}" in GUIDE
    assert svg_texts(picture) == svg_texts(study[0] / picture.name) != []


def test_the_python_step(study, capsys):
    (code,), (shown,) = blocks("python"), blocks("text")
    with chdir(study[0]):
        exec(code, {})
    assert capsys.readouterr().out == shown


def test_numbers_in_the_prose(study):
    def rows(name):
        return csv_rows(study[0] / name)

    counts = {row["motif"]: row["count"] for row in rows("counts.csv")}
    shifted = {row["motif"]: row for row in rows("link-shift.csv")}
    typed = [float(row["p_adjusted"]) for row in rows("by-plan.csv")]
    chain = shifted["AB-BC"]
    figures = [
        len(rows("left-out.csv")),
        counts["AB-BC"],
        counts["AB-BC-CA"],
        f"{float(chain['crowding']):.3f}",
        f"{float(chain['ratio']) / float(chain['crowding']):.0f}",
        chain["p_adjusted"],
        len(typed),
        len(rows("each-chain.csv")),
    ]
    prose = re.sub(r"(?ms)^```.*?^```", "", GUIDE)
    assert set(map(str, figures)) <= set(re.findall(r"\d+(?:\.\d+)?", prose))
    assert "AB-CA-BC" not in counts
    assert min(*typed, float(shifted["AB-CA"]["p_adjusted"])) > 0.05
    assert [row["p_adjusted"] for row in rows("windows.csv") if row["motif"] == "AB-BC"] == ["0.05"] * 4
    assert "Third event" in (study[0] / "window.svg").read_text()
