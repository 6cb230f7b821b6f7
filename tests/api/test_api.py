"""The public Python API."""

from datetime import timedelta

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
from conftest import SAMPLES

import tmotif_cli
from tmotif_cli import TmotifError, compare_motifs, enumerate_motifs

CALLS = SAMPLES / "calls.parquet"


def test_the_public_surface():
    names = "TmotifError compare_motifs count_per_node enumerate_motifs inspect_events list_instances".split()
    names += ["maximal_motifs", "plot_motifs", "prepare_events", "shuffle_events"]
    assert tmotif_cli.__all__ == names
    assert all(getattr(tmotif_cli, name).__doc__ for name in names)


@pytest.mark.parametrize(
    "load", [str, pq.read_table, pd.read_parquet, pl.read_parquet, lambda path: duckdb.read_parquet(str(path))]
)
def test_paths_and_every_kind_of_table(load):
    expected = enumerate_motifs(CALLS, 600, event_type="type")
    assert enumerate_motifs(load(CALLS), 600, event_type="type") == expected


def test_an_unordered_data_frame_with_timestamps_and_categories():
    frame = pd.read_csv(SAMPLES / "calls.csv", parse_dates=["Start Time"], dtype={"Caller": str, "Callee": str})
    frame["Caller"] = frame["Caller"].astype("category")
    frame["Duration"] = pd.to_timedelta(frame["Duration"], unit="s")
    frame = frame.sort_values("Start Time", ascending=False, kind="stable")
    assert enumerate_motifs(frame, 600) == enumerate_motifs(SAMPLES / "calls.csv", 600)


@pytest.mark.parametrize("dt", [600.0, "10m", timedelta(minutes=10), np.int64(600), np.array([600]), [600, "600"]])
def test_spellings_of_a_span(dt):
    assert enumerate_motifs(CALLS, dt) == enumerate_motifs(CALLS, 600)


def test_mistakes():
    with pytest.raises(TypeError, match="'ordr'"):
        enumerate_motifs(CALLS, 600, ordr="flow")
    with pytest.raises(ValueError, match="must be one of total"):
        enumerate_motifs(CALLS, 600, order="sideways")
    with pytest.raises(TmotifError, match="Arrow-compatible"):
        enumerate_motifs({"time": [1]}, 600)
    with pytest.raises(TmotifError, match="give shuffles"):
        compare_motifs(CALLS, dt=600)
