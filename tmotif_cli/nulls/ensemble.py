"""The references of one model: checking that they can be made, and making them side by side."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.nulls import seeds
from tmotif_cli.nulls.model import Effort, Original, Reference
from tmotif_cli.nulls.numbering import LESS_DATA, MOST_NUMBERS
from tmotif_cli.nulls.registry import MODELS
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.progress import Advance
from tmotif_cli.runtime.threads import Pool
from tmotif_cli.summary import Summary

Result = TypeVar("Result")

_COUNTING_BYTES = 100 << 20


class Run(NamedTuple):
    bias: int
    number: int
    """Counted from 1."""


def all_runs(shuffling: Shuffling) -> list[Run]:
    return [Run(bias, number) for bias in shuffling.bias for number in range(1, shuffling.runs + 1)]


def checked_and_seeded(shuffling: Shuffling, reading: Reading, has_node_types: bool) -> Shuffling:
    """Refuse what cannot work before anything is read, and draw a seed if there is none."""
    needed = MODELS[shuffling.model].needs
    if needed == "node_types" and not has_node_types:
        raise UsageError(f"--model {shuffling.model} needs --node-types FILE")
    if needed == "event_type" and not reading.event_type:
        raise UsageError(f"--model {shuffling.model} needs --event-type COLUMN")
    return replace(shuffling, seed=seeds.draw_seed() if shuffling.seed is None else shuffling.seed)


def bytes_needed(events: int, reading: Reading, shuffling: Shuffling) -> int:
    shared, each, types = MODELS[shuffling.model].footprint
    return events * (shared + each + types * bool(reading.event_type))


def require_room(events: int, reading: Reading, shuffling: Shuffling) -> None:
    if events > MOST_NUMBERS and MODELS[shuffling.model].footprint.each > 1:
        raise TmotifError(f"{events:,} events are over the limit of {MOST_NUMBERS:,} for a shuffle; {LESS_DATA}")
    memory.require(bytes_needed(events, reading, shuffling), f"shuffling {events:,} events", LESS_DATA)


def account_for_shuffles(summary: Summary, shuffling: Shuffling, efforts: Sequence[Effort]) -> None:
    switches, tries = map(sum, zip(*efforts))
    rate = switches / tries if tries else None
    summary.results |= {"seed": shuffling.seed, "switches": switches, "tries": tries, "acceptance_rate": rate}


class Ensemble:
    def __init__(self, original: Original, shuffling: Shuffling, context: Context) -> None:
        require_room(original.prepared.size, original.reading, shuffling)
        self.model = MODELS[shuffling.model](original, shuffling, context)
        self.efforts: list[Effort] = []
        """Of the references so far."""
        self._seed, self._context = shuffling.seed or 0, context

    def each(self, runs: Sequence[Run], use: Callable[[Run, Reference, Pool], Result]) -> list[Result]:
        """Draw and use the reference of each run, side by side where cores and memory allow."""
        model, context = self.model, self._context
        room = (memory.available() or 0) // (model.prepared.size * model.footprint.each + _COUNTING_BYTES)
        side_by_side = Pool(max(1, min(context.pool.threads, len(runs), room)))
        inner = context.pool if side_by_side.threads == 1 else Pool(1)
        try:
            with context.progress.bar("shuffling", model.steps * len(runs), model.unit) as advance:
                return list(side_by_side.map(lambda run: use(run, self._draw(run, advance), inner), runs))
        finally:
            side_by_side.close()

    def _draw(self, run: Run, advance: Advance) -> Reference:
        reference = self.model.draw(seeds.stream(self._seed, *run), run.bias, advance)
        self.efforts.append(reference.effort)
        return reference
