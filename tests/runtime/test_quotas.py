"""The limits of a container and of `ulimit`, and options that are larger than any machine."""

import errno

import pyarrow as pa
import pytest
from conftest import SAMPLES

from tmotif_cli import TmotifError, enumerate_motifs
from tmotif_cli.options import quotas
from tmotif_cli.options.resources import Resources
from tmotif_cli.runtime import memory

MB = 1 << 20


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Lay out control groups on a machine of 64 cores."""

    def lay_out(membership, files):
        for name, text in {"self": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(quotas, "_MEMBERSHIP", tmp_path / "self")
    monkeypatch.setattr(quotas, "_GROUPS", tmp_path)
    monkeypatch.setattr(quotas, "cores", lambda: 64)
    return lay_out


@pytest.mark.parametrize(
    ("membership", "files", "threads"),
    [
        ("0::/", {"cpu.max": "max 100000", "memory.max": "max"}, 64),
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "1000 100000"}, 1),
        ("0::/pod/job", {"pod/cpu.max": "300000 100000", "pod/job/cpu.max": "max 100000"}, 3),
        ("3:cpu,cpuacct:/docker/x", {"cpu/cpu.cfs_quota_us": 400000, "cpu/cpu.cfs_period_us": 100000}, 4),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 64),
        ("0::/", {"memory.max": 1024 * MB}, 3),
        ("4:memory:/job", {"memory/job/memory.limit_in_bytes": 100 * MB}, 1),
        ("nonsense", {}, 64),
    ],
)
def test_threads_follow_the_quotas_unless_they_are_given(container, membership, files, threads):
    container(membership, files)
    assert (Resources().threads, Resources(jobs=8).threads) == (threads, 8)


@pytest.mark.parametrize(
    ("membership", "limit", "usage", "prefix"),
    [
        ("0::/", "memory.max", "memory.current", ""),
        ("4:memory:/", "memory/memory.limit_in_bytes", "memory/memory.usage_in_bytes", "total_"),
    ],
)
def test_cached_files_count_as_free(container, membership, limit, usage, prefix):
    figures = f"{prefix}inactive_file {100 * MB}\n{prefix}active_file {250 * MB}"
    statistics = "memory/memory.stat" if prefix else "memory.stat"
    container(membership, {limit: 500 * MB, usage: 490 * MB, statistics: figures})
    assert memory.available() == 360 * MB - memory._HEADROOM


@pytest.mark.parametrize("name", ["calls.csv", "calls.parquet"])
def test_a_huge_chunk_size_and_huge_jobs_change_nothing(tmotif, name):
    run = ["enumerate", SAMPLES / name, "--dt", 600]
    rows = tmotif(*run, "--chunk-size", 10**30, "--jobs", 10**30).rows
    assert [int(row["count"]) for row in rows] == enumerate_motifs(SAMPLES / name, 600)["count"].to_pylist()


@pytest.mark.parametrize(
    ("error", "exhausted"),
    [
        (pa.ArrowException("Unknown error: Failed to launch worker thread: Resource temporarily unavailable"), True),
        (OSError("ZSTD decompress failed: Allocation error : not enough memory"), True),
        (OSError(errno.ENOMEM, "mmap"), True),
        (RuntimeError("can't start new thread"), True),
        (OSError("Out of Memory Error: failed to offload data block"), False),
        (OSError("Corrupt snappy compressed data"), False),
        (OSError(errno.ENOENT, "No such file", "Out of memory.csv"), False),
        (TmotifError("'Out of memory' is not a time"), False),
    ],
)
def test_a_lack_of_memory_is_told_from_a_bad_file(error, exhausted):
    assert memory.exhausted(error) == exhausted
