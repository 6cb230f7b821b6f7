"""A pynauty that was built for another processor."""

import os
import sys

import pytest
from cases import KINDS
from conftest import ROOT, SAMPLES
from hypothesis import given, settings
from hypothesis import strategies as st

from tmotif_cli.compiler import store
from tmotif_cli.errors import SlowerWarning
from tmotif_cli.motifs import classes, nauty
from tmotif_cli.motifs.codes import code_of

ILLEGAL = """
import signal
def Graph(*_, **__):
    with open({log!r}, "a") as log:
        log.write("tried\\n")
    signal.raise_signal(signal.SIGILL)
"""


@pytest.fixture
def foreign(tmp_path):
    """A directory with a pynauty that notes each use in `log`, and dies of it."""
    (package := tmp_path / "site" / "pynauty").mkdir(parents=True)
    (package / "__init__.py").write_text(ILLEGAL.format(log=str(tmp_path / "log")))
    (package / "nautywrap.so").write_text("for another processor")
    return package.parent


def test_it_is_tried_once_for_each_processor_and_library(foreign, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(foreign)
    monkeypatch.delitem(sys.modules, "pynauty", raising=False)
    monkeypatch.setenv("TMOTIF_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(store, "writable", lambda: tmp_path)

    def trials():
        with pytest.warns(SlowerWarning, match="another kind of processor.*pip install --force-reinstall"):
            assert not nauty.usable.__wrapped__()
        return (tmp_path / "log").read_text().count("tried")

    assert (trials(), trials()) == (1, 1)
    (foreign / "pynauty" / "nautywrap.so").write_text("rebuilt")
    assert trials() == 2
    monkeypatch.setattr(nauty.machine, "identity", lambda: "a third processor")
    assert trials() == 3


def test_the_command_warns_and_gives_the_same(foreign, tmotif, tmp_path):
    run = ["enumerate", SAMPLES / "calls.csv", "--dt", 600, "--order", "flow", "--undirected", "--instances"]
    done = tmotif(*run, "without.csv", env=os.environ | {"PYTHONPATH": f"{foreign}:{ROOT}"})
    assert done.errors.count("warning: pynauty was built for another kind of processor") == 1
    assert done.rows == tmotif(*run, "with.csv").rows
    assert (tmp_path / "without.csv").read_text() == (tmp_path / "with.csv").read_text()


def test_the_plain_count_does_not_import_it(tmotif):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONPROFILEIMPORTTIME": "1"}
    done = tmotif("enumerate", SAMPLES / "calls.csv", "--dt", 600, env=environment)
    assert done.rows
    assert "motifs.classes" in done.errors
    assert "nauty" not in done.errors


LINKS = st.lists(st.permutations(range(4)).map(lambda nodes: nodes[:2]), min_size=1, max_size=5)


@settings(max_examples=200)
@given(LINKS.map(code_of), st.sampled_from(KINDS[1:]))
def test_the_search_alone_finds_the_same_class_and_matches(code, options):
    kind = classes.Kind(options["order"], not options["undirected"])
    found = [classes.classify(code, kind), classes._search(code, kind)]
    with_it, without = ((motif.name, {each.then(match) for each in motif.symmetries}) for motif, match in found)
    assert with_it == without
