"""Inputs that are written to, rotated or replaced while they are read."""

import gzip
import os
import resource
import subprocess
import warnings

import pyarrow as pa
import pytest
from conftest import TMOTIF
from reading import T, parquet, small_blocks

from tmotif_cli import TmotifError, prepare_events
from tmotif_cli.events.watch import Watch

ROWS = 6000


def text(first=0, rows=ROWS, node="a"):
    return "".join(f"{T + at},{node}{at},b{at}\n" for at in range(first, first + rows))


def table(node="a"):
    return pa.table(
        {"time": range(T, T + ROWS), "source": [f"{node}{at}" for at in range(ROWS)], "target": ["b"] * ROWS}
    )


HEADER = "time,source,target\n"
FORMATS = {
    "csv": lambda node: (HEADER + text(node=node)).encode(),
    "gzip": lambda node: gzip.compress((HEADER + text(node=node)).encode(), 0, mtime=0),
    "parquet": lambda node: parquet(table(node), row_group_size=500, compression="none"),
}


@pytest.fixture
def meanwhile(monkeypatch):
    """Read a file, making a change to it once, when it has been opened or when its first events have been seen."""
    small_blocks(monkeypatch)

    def read(path, change, at="see_file", **options):
        pending, seen = [change], getattr(Watch, at)

        def see(*arguments):
            while pending:
                pending.pop()()
            seen(*arguments)

        monkeypatch.setattr(Watch, at, see)
        with warnings.catch_warnings(record=True, action="always") as caught:
            events = prepare_events(path, jobs=1, strict=True, **options)
        assert not pending
        return events, [str(each.message) for each in caught if each.category is UserWarning]

    return read


def write(path, content, mode="wb"):
    with open(path, mode) as file:
        file.write(content)
    return path


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("node", ["c", "longer"])
def test_a_file_that_is_overwritten_in_place_is_an_error(meanwhile, tmp_path, name, node):
    path = write(tmp_path / "log", FORMATS[name]("a"))
    os.utime(path, (0, 0))
    with pytest.raises(TmotifError, match="was overwritten while it was read"):
        meanwhile(path, lambda: write(path, FORMATS[name](node), "r+b"))


def test_so_is_one_byte_that_changes_anywhere(meanwhile, tmp_path):
    path = write(tmp_path / "log", content := FORMATS["csv"]("a"))
    os.utime(path, (0, 0))
    with pytest.raises(TmotifError, match="was overwritten"):
        meanwhile(path, lambda: write(path, content.replace(b",a500,", b",c500,"), "r+b"))


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("how", ["renamed over", "rotated", "removed"])
@pytest.mark.parametrize("uri", ["", "file://"])
def test_a_file_that_loses_its_name_is_read_whole(meanwhile, tmp_path, name, how, uri):
    path, other = write(tmp_path / "log", FORMATS[name]("a")), write(tmp_path / "new", b"short")
    expected = prepare_events(path)
    change = {
        "renamed over": lambda: other.replace(path),
        "rotated": lambda: (path.replace(tmp_path / "log.1"), path.touch()),
        "removed": path.unlink,
    }[how]
    assert meanwhile(f"{uri}{path}", change) == (expected, [])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-32", "utf-16-be"])
@pytest.mark.parametrize("at", ["see_file", "see_events"])
@pytest.mark.parametrize("rows", [3, ROWS])
@pytest.mark.parametrize("cut", [0, 2])
def test_a_growing_log_is_read_to_its_last_whole_row_at_opening(meanwhile, tmp_path, encoding, at, rows, cut):
    first, whole = HEADER + text(0, rows + 1), HEADER + text(0, rows + 9)
    size = len(first[: len(first) - cut].encode(encoding))
    path = write(tmp_path / "log", whole.encode(encoding)[:size])
    events, said = meanwhile(path, lambda: write(path, whole.encode(encoding)[size:], "ab"), at)
    assert events["target"].to_pylist() == [f"b{row}" for row in range(rows + (not cut))]
    assert len(said) == 1
    assert "grew while it was read" in said[0]


def test_a_row_that_is_cut_within_quotes_is_blamed_on_the_writing(meanwhile, tmp_path):
    path = write(tmp_path / "log", (HEADER + text(0, 3) + f'{T + 9},a,"one\n').encode())
    with pytest.raises(TmotifError, match="still being written"):
        meanwhile(path, lambda: write(path, b'two"\n', "ab"))


def test_a_compressed_log_may_grow_and_parquet_may_not(meanwhile, tmp_path):
    path = write(tmp_path / "log", FORMATS["gzip"]("a"))
    events, said = meanwhile(path, lambda: write(path, gzip.compress(text(ROWS, 9).encode()), "ab"))
    assert (len(events), len(said)) == (ROWS, 1)
    write(path, FORMATS["parquet"]("a"))
    with pytest.raises(TmotifError, match="grew while it was read"):
        meanwhile(path, lambda: write(path, FORMATS["parquet"]("c"), "ab"))


def test_more_files_than_may_be_open_and_a_file_as_standard_input(tmp_path):
    for at in range(150):
        write(tmp_path / f"{at:03}.csv", (HEADER + text(at, 1)).encode())
    limit = lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (100, 100))  # noqa: E731
    assert subprocess.check_output([*TMOTIF, "prepare", tmp_path, "-q"], preexec_fn=limit).count(b"\n") == 151
    with open(write(tmp_path / "log", b"title\n" + FORMATS["parquet"]("a")), "rb", buffering=0) as file:
        file.readline()
        assert subprocess.check_output([*TMOTIF, "prepare", "-", "-q"], stdin=file).count(b"\n") == ROWS + 1


def test_no_file_stays_open(tmp_path):
    path, before = write(tmp_path / "log", FORMATS["csv"]("a")), len(os.listdir("/dev/fd"))
    for _ in range(20):
        prepare_events(path)
    assert len(os.listdir("/dev/fd")) < before + 10
