"""Saying how long the references will take, before they are made."""

import logging
from dataclasses import replace
from typing import NamedTuple

from tmotif_cli.nulls.registry import MODELS
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.runtime.progress import roughly

_LONG = 600
_FASTEST = "permutation"


class Workload(NamedTuple):
    events: int
    counting: float
    """The seconds that counting the data took. A reference has no more to count."""
    threads: int
    """How many references can be drawn at once."""
    other: float = 0
    """Seconds of other work that is still to do."""


def expected_seconds(work: Workload, shuffling: Shuffling) -> float:
    cost, runs = MODELS[shuffling.model].cost, shuffling.run_count * len(shuffling.biases)
    switch = sum(cost.switch + cost.candidate * bias for bias in shuffling.biases) / len(shuffling.biases)
    drawing = (cost.each + shuffling.switches_per_event * switch) * max(1, runs / work.threads)
    return (cost.shared + drawing) * 1e-9 * work.events + runs * work.counting + work.other


def forecast(work: Workload, shuffling: Shuffling) -> str:
    seconds, runs = expected_seconds(work, shuffling), shuffling.run_count * len(shuffling.biases)
    line = f"{runs:,} shuffle{'s' * (runs > 1)} of {work.events:,} events should take {roughly(seconds)}"
    if seconds <= _LONG:
        return line
    if shuffling.model != _FASTEST and not MODELS[shuffling.model].needs:
        faster = replace(shuffling, model=_FASTEST, bias=None, switches=None, shift_step=None)
        line += f"; --model {_FASTEST} is faster, at {roughly(expected_seconds(work, faster))}"
    return f"{line}; fewer --shuffles{' or --bias values' * (len(shuffling.biases) > 1)} cost less"


def announce(work: Workload, shuffling: Shuffling) -> None:
    logging.getLogger("tmotif").info("%s", forecast(work, shuffling))
