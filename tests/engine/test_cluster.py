"""`--scheduler`, on a real cluster of worker processes on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from cases import KINDS
from conftest import ROOT, SAMPLES, TMOTIF

from tmotif_cli import TmotifError, compare_motifs, enumerate_motifs, maximal_motifs
from tmotif_cli.engine import counts, driver
from tmotif_cli.engine.components import graph
from tmotif_cli.events.steps import order

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as running:
        yield running


@pytest.fixture(scope="module")
def calls(tmp_path_factory):
    """Two files of small row groups, with a call that lasts through all of them."""
    table, directory = pq.read_table(SAMPLES / "calls.parquet").slice(0, 6000), tmp_path_factory.mktemp("calls")
    table = table.set_column(3, "duration", pa.array([10**6, *table["duration"].to_pylist()[1:]]))
    pq.write_table(table.slice(0, 3500), directory / "1.parquet", row_group_size=500)
    pq.write_table(table.slice(3500), directory / "2.parquet", row_group_size=500)
    return directory


@pytest.mark.parametrize(
    "options",
    [
        *KINDS,
        {"overlaps": "keep", "dt": [60, 3600]},
        {"dt": "2d"},
        {"by": "day", "event_type": "type", "node_types": SAMPLES / "plans.csv"},
        {"scope": "window", "dt": [600, "12h"]},
        {"scope": "window", "overlaps": "drop", "event_type": "type"},
        {"scope": "window", "dt": ["12h", "2d"], "motif": ["AB-BC-CD", "AB-AC-AD", "AB-BA-AB-BA", "AB-BC"]},
        {"scope": "window", "dt": "2d", "motif": "AB-BC-CD", "max_gap": "1d", "ties": "strict", "event_type": "type"},
        {"scope": "maximal"},
        {"scope": "maximal", "sizes": True, "dt": [600, "6h"], "overlaps": "keep"},
    ],
)
def test_the_table_is_the_single_machine_s(cluster, calls, options):
    options = {"dt": 600, "chunk_size": 100} | options
    analysis = maximal_motifs if options.get("scope") == "maximal" and options.pop("scope") else enumerate_motifs
    expected = analysis(calls, **options)
    assert len(expected) > 5
    assert analysis(calls, scheduler=cluster.scheduler_address, **options).equals(expected, check_metadata=True)


def test_the_command_s_output_is_byte_for_byte_the_same(cluster, calls, tmotif):
    run = ["enumerate", f"file://{calls}", "--dt", 600, "--chunk-size", 100]
    spread = tmotif(*run, "--scheduler", cluster.scheduler_address)
    assert len(spread.rows) > 5
    assert spread.output == tmotif(*run).output


def test_the_first_overlap_is_the_same(cluster, calls):
    messages = []
    for scheduler in (None, cluster.scheduler_address):
        with pytest.raises(TmotifError, match="overlaps") as error:
            enumerate_motifs(calls, 600, overlaps="error", chunk_size=100, scheduler=scheduler)
        messages.append(str(error.value))
    assert messages[0] == messages[1]


def test_text_ids_in_a_later_file(cluster, tmp_path):
    pq.write_table(pa.table({"time": [1], "source": [1], "target": [2]}), tmp_path / "1.parquet")
    pq.write_table(pa.table({"time": [2], "source": ["2"], "target": ["x"]}), tmp_path / "2.parquet")
    assert enumerate_motifs(tmp_path, 5, scheduler=cluster.scheduler_address)["motif"].to_pylist() == ["AB", "AB-BC"]


MATCHED = {"model": "node-types", "match_activity": True, "node_types": SAMPLES / "plans.csv", "max_events": 2}


@pytest.mark.parametrize("model", [{"bias": [1, 4]}, {"model": "link-shift", "shift_step": "1h"}, MATCHED])
def test_shuffles_are_spread(cluster, calls, model):
    options = {"dt": 600, "shuffles": 2, "seed": 5, "per_motif": True, **model}
    spread = compare_motifs(calls, scheduler=cluster.scheduler_address, **options)
    assert spread.equals(compare_motifs(calls, **options), check_metadata=True)


@pytest.mark.parametrize("buffer", [300, 10**6])
def test_rows_in_order_of_end(cluster, tmp_path, monkeypatch, buffer):
    table = pq.read_table(SAMPLES / "calls.parquet").slice(0, 1500)
    table = table.set_column(3, "duration", pc.multiply(table["duration"], 4))
    table = table.take(pc.sort_indices(pc.add(table["time"], table["duration"])))
    pq.write_table(table, tmp_path / "calls.parquet", row_group_size=100)
    expected = enumerate_motifs(tmp_path, 600, overlaps="keep")
    monkeypatch.setattr(order, "BUFFER_ROWS", buffer)
    found = enumerate_motifs(tmp_path, 600, overlaps="keep", chunk_size=10, scheduler=cluster.scheduler_address)
    assert found.equals(expected, check_metadata=True)


def test_the_command_links_no_event_of_a_giant_component(cluster, calls, monkeypatch):
    expected = enumerate_motifs(calls, "2d")
    monkeypatch.setattr(graph, "find_predecessors", None)
    assert enumerate_motifs(calls, "2d", chunk_size=100, scheduler=cluster.scheduler_address) == expected


def test_what_cannot_run_there_is_refused_by_name(cluster, calls, monkeypatch):
    monkeypatch.setattr(order, "BUFFER_ROWS", 1000)
    address = cluster.scheduler_address
    for name, value in (("trim", 60), ("mutual", True)):
        with pytest.raises(TmotifError, match=f"{name}.* cannot run with `scheduler`"):
            enumerate_motifs(calls, 600, scheduler=address, **{name: value})
    with pytest.raises(TmotifError, match="not a Parquet file"):
        enumerate_motifs(SAMPLES / "calls.csv", 600, scheduler=address)
    with pytest.raises(TmotifError, match="not in time order"):
        enumerate_motifs([calls / "2.parquet", calls / "1.parquet"], 600, chunk_size=100, scheduler=address)


def test_a_worker_killed_mid_run(cluster, calls, monkeypatch):
    expected, killed, add = enumerate_motifs(calls, 600), threading.Event(), counts.Counts.add
    with distributed.Client(cluster, set_as_default=False) as client:
        victim = min(client.run(os.getpid).values())

    def kill_once(total, part):
        if not killed.is_set():
            killed.set()
            os.kill(victim, signal.SIGKILL)
        add(total, part)

    monkeypatch.setattr(counts.Counts, "add", kill_once)
    assert enumerate_motifs(calls, 600, chunk_size=10, scheduler=cluster.scheduler_address) == expected
    assert killed.is_set()


def test_an_unreachable_scheduler(calls, tmotif):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        done = tmotif("enumerate", calls, "--dt", 600, "--scheduler", f"127.0.0.1:{reserved.getsockname()[1]}")
    assert done.status == 1
    assert done.errors.startswith("Error: cannot reach a Dask scheduler")
    assert done.errors.count("\n") == 1


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_lost_scheduler_is_named_in_one_line(tmp_path, how):
    def dask(*words):
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--scheduler-file", tmp_path / "s.json"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, cwd=ROOT)

    scheduler, worker = dask("scheduler", "--port", "0"), dask("worker", "--nthreads", "1", "--no-nanny")
    try:
        with distributed.Client(scheduler_file=str(tmp_path / "s.json"), set_as_default=False) as client:
            address = client.scheduler.address
            compare = "compare", SAMPLES / "calls.csv", "--dt", "600", "--shuffles", "5000", "--scheduler", address
            running = subprocess.Popen([*TMOTIF, *compare, "-q"], stderr=subprocess.PIPE, text=True, cwd=ROOT)
            while running.poll() is None and not any(client.processing().values()):
                time.sleep(0.1)
        scheduler.send_signal(how)
        errors = running.communicate(timeout=100)[1]
    finally:
        for process in (scheduler, worker):
            process.kill()
            process.wait()
    assert (running.returncode, errors.count("\n")) == (1, 1), errors
    assert errors.startswith("Error: lost the Dask scheduler")


def test_workers_must_not_find_another_file_at_the_path(cluster, calls, tmp_path, monkeypatch):
    path, count = tmp_path / "calls.parquet", driver.count
    shutil.copy(calls / "1.parquet", path)

    def count_after_a_rename(*arguments):
        os.replace(shutil.copy(path, tmp_path / "new"), path)
        return count(*arguments)

    monkeypatch.setattr(driver, "count", count_after_a_rename)
    with pytest.raises(TmotifError, match="was replaced or removed while it was read"):
        enumerate_motifs(path, 600, scheduler=cluster.scheduler_address)
