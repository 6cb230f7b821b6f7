"""The command as pipelines and cron see it: exit status, outputs, signals and surroundings."""

import os
import pstats
import pty
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from conftest import ROOT, SAMPLES, TMOTIF

from tmotif_cli import __version__
from tmotif_cli.cli.app import app
from tmotif_cli.cli.process import _RoomForScipy
from tmotif_cli.compiler import store
from tmotif_cli.runtime import memory

CALLS = SAMPLES / "calls.parquet"
COUNT = ["enumerate", CALLS, "--dt", 600]
HEADER = "motif,events,nodes,count,fraction,dt,order,directed,scope,max_events"


def start(*arguments, **settings):
    return subprocess.Popen([*TMOTIF, *map(str, arguments)], cwd=ROOT, stderr=subprocess.PIPE, **settings)


def test_help_has_examples_and_imports_nothing_heavy(tmotif):
    assert tmotif("--version").text == f"tmotif {__version__}\n"
    for name in app.commands:
        assert f"  tmotif {name} " in tmotif(name, "--help").text
    code = "import sys, tmotif_cli.cli.app; print({'numpy', 'pyarrow', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT) == b"set()\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["enumerate", "absent", "--dt", 1, "--max-events", 9], "at most 8"),
        (["maximal", "absent", "--dt", 1, "--max-events", 26], "at most 25"),
        (["enumerate", CALLS, "--dt", "-5"], "not a span"),
        ([*COUNT, "--undirected", "--order", "directed-flow"], "needs directions"),
        ([*COUNT, "--motif", "AB-CD"], "not a motif"),
        ([*COUNT, "-o", "counts.xlsx"], "cannot tell a format"),
        ([*COUNT, "-o", "a.csv", "--instances", "a.csv"], "two outputs"),
        (["shuffle", CALLS, "--runs", 2, "-o", "a.csv"], "{run}"),
        (["compare", "a.csv", "b.csv", "--dt", 600], "add --shuffles"),
    ],
)
def test_wrong_usage(tmotif, tmp_path, arguments, message):
    done = tmotif(*arguments)
    assert (done.status, done.output, os.listdir(tmp_path)) == (2, b"", [])
    assert message in done.errors


def test_a_header_with_no_rows_gives_an_empty_table_quietly(tmotif):
    assert tmotif("enumerate", "-", "--dt", 1, "-q", stdin=b"time,from,to\n") == (0, f"{HEADER}\n".encode(), "")


def test_a_terminal_gets_an_aligned_table():
    ours, theirs = pty.openpty()
    with start(*COUNT, "--max-events", 2, stdout=theirs) as process:
        assert process.wait() == 0
    lines = os.read(ours, 10_000).decode().splitlines()
    assert lines[0].split() == HEADER.split(",")
    assert len(lines) == 8
    assert len(set(map(len, lines))) == 1


def test_a_failure_leaves_the_earlier_output_intact(tmotif, tmp_path):
    (tmp_path / "cut.parquet").write_bytes(CALLS.read_bytes()[:-100])
    (tmp_path / "counts.csv").write_text("earlier")
    done = tmotif("enumerate", CALLS, "cut.parquet", "--dt", 600, "-o", "counts.csv", "--summary", "s.json", "-q")
    assert (done.status, done.errors.count("\n")) == (1, 1)
    assert "cut.parquet" in done.errors
    assert (tmp_path / "counts.csv").read_text() == "earlier"
    assert sorted(os.listdir(tmp_path)) == ["counts.csv", "cut.parquet"]


@pytest.mark.parametrize("command", [[*COUNT, "--by", "hour"], ["prepare", CALLS, "--temp-dir", "."]])
def test_no_room_to_write(tmotif, tmp_path, command):
    (tmp_path / "out.csv").write_text("earlier")
    done = tmotif(
        *command, "-q", "-o", "out.csv", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000,) * 2)
    )
    assert (done.status, done.errors.count("\n")) == (1, 1)
    assert "cannot write" in done.errors
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.csv", "earlier")]


def test_outputs_are_checked_before_the_input_is_read(tmotif):
    done = tmotif("enumerate", "-", "--dt", 1, "-o", "absent/counts.csv", stdin=b"\0garbage")
    assert done.status == 1
    assert "cannot write absent/counts.csv" in done.errors


@pytest.mark.parametrize(("given", "output"), [("in/a.csv", "in/a.csv"), ("in/a.csv", "link.csv"), ("in", "in/b.csv")])
def test_an_output_that_is_an_input_is_refused(tmotif, tmp_path, given, output):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.csv").write_text("time,from,to\n1,a,a\n")
    (tmp_path / "link.csv").symlink_to("in/a.csv")
    done = tmotif("prepare", given, "-o", output)
    assert done.status == 2
    assert "an input" in done.errors
    assert [path.read_text() for path in (tmp_path / "in").iterdir()] == ["time,from,to\n1,a,a\n"]


def test_head_ends_it_quietly(tmp_path):
    with start("prepare", CALLS, "--temp-dir", tmp_path, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"time,source,target,duration\n"
        process.stdout.close()
        assert process.wait(60) == 128 + signal.SIGPIPE
        assert [line for line in process.stderr if not line.startswith(b"compiling")] == []
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_file(tmp_path, number):
    arguments = ["enumerate", "-", "--dt", 1, "-o", tmp_path / "counts.csv", "--temp-dir", tmp_path]
    default = {"preexec_fn": lambda: signal.signal(number, signal.SIG_DFL)}
    with start(*arguments, stdin=subprocess.PIPE, **default) as process:
        process.stdin.write(b"a b 1\n")
        process.stdin.flush()
        while not list(tmp_path.glob("tmotif-*/*")) and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(number)
        assert (process.wait(60), process.stderr.read()) == (-number, b"")
    assert os.listdir(tmp_path) == []


def test_an_empty_environment(tmotif):
    assert tmotif(*COUNT, env={"PYTHONPATH": str(ROOT)}).rows == tmotif(*COUNT).rows


def test_kernels_compile_once_and_again_if_damaged_or_homeless(tmp_path):
    code = (
        "import sys, numpy as np; from tmotif_cli.kernels.components import flatten;"
        "root = np.array([0, 0, 1]); flatten(root); print(root, 'numba' in sys.modules)"
    )

    def run(cache):
        return subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env={"TMOTIF_CACHE_DIR": str(cache)})

    assert (run(tmp_path), run(tmp_path)) == (b"[0 0 0] True\n", b"[0 0 0] False\n")
    (stored,) = tmp_path.iterdir()
    stored.write_bytes(stored.read_bytes()[:-1])
    assert run(tmp_path) == run(stored / "not-a-directory") == b"[0 0 0] True\n"


def test_a_shared_cache_that_others_can_write_is_not_used(tmp_path, monkeypatch):
    monkeypatch.delenv("TMOTIF_CACHE_DIR", raising=False)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    directory = tmp_path / f"tmotif-kernels-{os.getuid()}"
    assert directory in store.directories(create=True)
    directory.chmod(0o777)
    assert directory not in store.directories(create=True)


def test_the_report_withholds_node_ids_and_repeats_with_its_seed(tmotif, tmp_path):
    node = (SAMPLES / "calls.csv").read_text().splitlines()[1].split(",")[1]
    run = ["report", SAMPLES / "calls.csv", "--dt", "10m", "--shuffles", 2, "--bias", 8, "--ignore-node", node]
    pages = []
    for seed in ([], ["--seed", "S"]):
        done = tmotif(*run, *(pages[0][1] if word == "S" else word for word in seed), "-o", "report.html")
        pages.append(((tmp_path / "report.html").read_text(), done.errors.split("seed ")[1].split(";")[0]))
    assert pages[0] == pages[1]
    assert f"--seed {pages[0][1]}" in pages[0][0]
    assert node not in pages[0][0]
    assert str(SAMPLES) not in pages[0][0]


@pytest.mark.parametrize(
    ("tool", "read"),
    [
        (["cProfile", "-o", "measured"], lambda path: [file for file, _, _ in pstats.Stats(path).stats]),
        (["coverage", "run", "--data-file", "measured"], lambda path: Path(path).read_text("latin-1").split("\0")),
    ],
    ids=["cProfile", "coverage"],
)
def test_a_profile_and_coverage_are_written(tmp_path, tool, read):
    pytest.importorskip(tool[0])
    command = [sys.executable, "-m", *tool, "-m", "tmotif_cli", "--version"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)}, check=True)
    assert any("cli/app.py" in name for name in read(str(tmp_path / "measured")))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
@pytest.mark.parametrize(("megabytes", "fits"), [(150, False), (300, False), (1600, True)])
def test_a_limit_on_addresses_is_not_blamed_on_the_input(tmotif, megabytes, fits):
    expected = tmotif(*COUNT, "-q")
    done = tmotif(*COUNT, "-q", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes * 10**6,) * 2))
    if fits:
        assert done == expected
    else:
        assert (done.status, done.errors.count("\n")) == (1, 1)
        assert done.errors.startswith(f"Error: out of memory: ulimit -v allows {megabytes / 1000:.2f} GB")


ODD, SHOWN = "Åsa\u00a0東京\u3000می\u200cر \x1b[2J\x9b\u202e", "Åsa\u00a0東京\u3000می\u200cر \\x1b[2J\\x9b\\u202e"


@pytest.mark.parametrize(
    "arguments",
    [
        ["compile", ODD],
        ["enumerate", ODD, "--dt", 1],
        [*COUNT, "--temp-dir", ODD],
        ["enumerate", "-", "--dt", 1, "--source", ODD],
    ],
    ids=["click's error", "a file's name", "an option", "read as"],
)
def test_control_characters_are_shown_and_other_text_is_left_alone(tmotif, arguments):
    errors = tmotif(*arguments, stdin=f"time,{ODD},target\n1,a,b\n".encode()).errors
    assert SHOWN in errors
    assert "\x1b" not in errors


def test_no_arguments_show_the_help(tmotif):
    done = tmotif()
    assert done.status == 2
    assert "\nCommands:\n" in done.errors


def test_scipy_is_not_loaded_without_room_for_its_buffer(monkeypatch):
    monkeypatch.setattr(memory, "to_the_limit", lambda: 50 << 20)
    assert _RoomForScipy.find_spec("numpy.linalg") is None
    with pytest.raises(MemoryError):
        _RoomForScipy.find_spec("scipy.linalg")
