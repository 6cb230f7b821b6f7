"""What is written reads back, is the same each time, and spares what others wrote."""

import os
import time

import pyarrow as pa
import pytest
from reading import EVENTS, TABLE, node_types, read

from tmotif_cli.output.files import Outputs

AWKWARD = [
    "# d",
    "#",
    "% e",
    "#1",
    "'a'",
    "'=x'",
    "'t",
    "b'",
    "=1",
    "---",
    "a\rb",
    "a\r\n# b",
    'a, "b"',
    "a\x1a",
    "a;b",
]


def write(name, table):
    with Outputs([]) as outputs:
        outputs.table(str(name)).write_table(table)


@pytest.mark.parametrize("suffix", ["csv", "tsv", "jsonl"])
@pytest.mark.parametrize("text", AWKWARD)
def test_awkward_ids_read_back(text, suffix, tmp_path):
    path = tmp_path / f"out.{suffix}"
    write(path, pa.table({"node": [text, "z", text + text], "type": ["x", text, text]}))
    assert node_types(path) == {text: "x", "z": text, text + text: text}
    write(path, pa.table({"time": [1, 2], "source": [text, "'s"], "target": ["z'", text], "duration": [0, 0]}))
    assert read(path).pairs == [(text, "z'"), ("'s", text)]


@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz", "zst"])
def test_compressed_output_is_reproducible(suffix, tmp_path, monkeypatch):
    one, other = tmp_path / f"one.csv.{suffix}", tmp_path / f"other.csv.{suffix}"
    write(one, TABLE)
    monkeypatch.setattr(time, "time", lambda: 1e9)
    write(other, TABLE)
    assert one.read_bytes() == other.read_bytes()
    assert not one.read_bytes().startswith(b"time")
    assert read(one).events == EVENTS


@pytest.mark.parametrize("name", ["/dev/fd/{}", "/proc/self/fd/{}", "//dev/./fd/{}", "link"])
def test_open_descriptor_is_written_where_it_stands(name, tmp_path):
    if "proc" in name and not os.path.isdir("/proc"):
        pytest.skip("this system has no /proc")
    with open(tmp_path / "log", "wb", buffering=0) as shell:
        (tmp_path / "link").symlink_to(f"/dev/fd/{shell.fileno()}")
        shell.write(b"first\n")
        write(tmp_path / name if name == "link" else name.format(shell.fileno()), pa.table({"count": [1]}))
        shell.write(b"last\n")
    assert (tmp_path / "log").read_text() == "first\ncount\n1\nlast\n"


def test_standard_output_by_name(capfd):
    os.write(1, b"first\n")
    write("/dev/stdout", pa.table({"count": [1]}))
    os.write(1, b"last\n")
    assert capfd.readouterr().out == "first\ncount\n1\nlast\n"
