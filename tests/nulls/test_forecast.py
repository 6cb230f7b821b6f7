"""What `compare --shuffles` and `report` say before the long work."""

import logging
import re
import time

import pytest
from conftest import SAMPLES

from tmotif_cli import compare_motifs
from tmotif_cli.compiler import calls
from tmotif_cli.kernels import subgraphs
from tmotif_cli.nulls.ensemble import Ensemble
from tmotif_cli.nulls.forecast import Workload, forecast
from tmotif_cli.nulls.registry import MODELS
from tmotif_cli.options.shuffling import SAMPLED_MODELS, Shuffling

PAPER = Workload(events=320_000_000, counting=15, threads=2)


def test_every_name_has_a_model():
    assert tuple(MODELS) == SAMPLED_MODELS


def test_only_long_work_names_the_faster_model():
    long = forecast(PAPER, Shuffling(runs=5, bias=(1, 2, 4, 8, 16, 32)))
    assert re.match(r"30 shuffles of 320,000,000 events .* [3-6] hours; --model permutation", long)
    assert forecast(PAPER, Shuffling(runs=10, model="link-shift")) == (
        "10 shuffles of 320,000,000 events should take about 4 min"
    )
    assert forecast(PAPER, Shuffling(runs=999, model="permutation")).endswith("hours; fewer --shuffles cost less")


def test_it_is_said_before_any_shuffling(caplog, monkeypatch):
    monkeypatch.setattr(Ensemble, "__init__", lambda *_: 1 / 0)
    with caplog.at_level(logging.INFO, "tmotif"), pytest.raises(ZeroDivisionError):
        compare_motifs(SAMPLES / "calls.csv", dt=600, shuffles=1, switches=10**6, jobs=1, bias=4)
    assert re.search(r"1 shuffle of 1,993 events should take about \d+ min; --model permutation", caplog.text)


def test_compiling_is_not_multiplied_by_the_shuffles(caplog, monkeypatch):
    """A kernel that the count needs takes an hour to compile, by a clock that is set forward."""
    clock, load, late = time.perf_counter, calls._load, []

    def slow_load(*arguments):
        late.append(3600)
        return load(*arguments)

    monkeypatch.setattr(time, "perf_counter", lambda: clock() + sum(late))
    monkeypatch.setattr(calls, "_load", slow_load)
    monkeypatch.setattr(calls, "_loading_times", [])
    monkeypatch.setattr(subgraphs, "count_events", calls.kernel(subgraphs.count_events.__wrapped__))
    with caplog.at_level(logging.INFO, "tmotif"):
        compare_motifs(SAMPLES / "calls.csv", dt=600, shuffles=2, model="permutation", seed=1)
    assert late
    assert re.search(r"2 shuffles of 1,993 events should take about \d+ (s|min)", caplog.text)
