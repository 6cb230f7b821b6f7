"""The references of one model: checking that they can be made, and making them side by side."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.nulls import seeds
from tmotif_cli.nulls.model import Effort, Original, Reference
from tmotif_cli.nulls.numbering import LESS_DATA
from tmotif_cli.nulls.registry import MODELS
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.threads import Pool
from tmotif_cli.summary import Summary

Result = TypeVar("Result")

_COUNTING_BYTES = 100 << 20


class Run(NamedTuple):
    bias: int
    number: int
    """Counted from 1."""


def all_runs(shuffling: Shuffling) -> list[Run]:
    return [Run(bias, number) for bias in shuffling.biases for number in range(1, shuffling.run_count + 1)]


def checked_and_seeded(shuffling: Shuffling, reading: Reading, has_node_types: bool) -> Shuffling:
    """Refuse what cannot work before anything is read, and draw a seed if there is none."""
    if shuffling.model not in MODELS:
        raise UsageError(f"--model {shuffling.model} is computed, and draws no reference; use it with 'tmotif compare'")
    needed = MODELS[shuffling.model].needs
    if needed == "node_types" and not has_node_types:
        raise UsageError(f"--model {shuffling.model} needs --node-types FILE")
    if needed == "event_type" and not reading.event_type:
        raise UsageError(f"--model {shuffling.model} needs --event-type COLUMN")
    return replace(shuffling, seed=seeds.draw_seed() if shuffling.seed is None else shuffling.seed)


def require_room(events: int, reading: Reading, shuffling: Shuffling) -> None:
    model = MODELS[shuffling.model]
    if events > model.most_events:
        raise TmotifError(f"{events:,} events are over the limit of {model.most_events:,} for a shuffle; {LESS_DATA}")
    shared, each, types = model.footprint
    memory.require(
        events * (shared + each + types * bool(reading.event_type)), f"shuffling {events:,} events", LESS_DATA
    )


def account_for_shuffles(summary: Summary, shuffling: Shuffling, efforts: Sequence[Effort]) -> None:
    switches, tries = sum(effort.switches for effort in efforts), sum(effort.tries for effort in efforts)
    rate = switches / tries if tries else None
    summary.results |= {"seed": shuffling.seed, "switches": switches, "tries": tries, "acceptance_rate": rate}
    if dropped := [effort.dropped for effort in efforts if effort.dropped is not None]:
        summary.results["reference_overlaps_dropped"] = sum(dropped) / len(dropped)


class Ensemble:
    def __init__(self, original: Original, shuffling: Shuffling, context: Context) -> None:
        require_room(original.prepared.size, original.reading, shuffling)
        self.model = MODELS[shuffling.model](original, shuffling, context)
        self._seed, self._context = shuffling.seed or 0, context

    def each(self, runs: Sequence[Run], use: Callable[[Run, Reference, Pool], Result]) -> list[Result]:
        """Draw and use the reference of each run, side by side where cores and memory allow."""
        model, context = self.model, self._context
        room = (memory.available() or 0) // (model.prepared.size * model.footprint.each + _COUNTING_BYTES)
        side_by_side = Pool(max(1, min(context.pool.threads, len(runs), room)))
        inner = context.pool if side_by_side.threads == 1 else Pool(1)

        def draw_and_use(run: Run) -> Result:
            return use(run, model.draw(seeds.stream(self._seed, *run), run.bias, advance), inner)

        try:
            with context.progress.bar("shuffling", model.steps * len(runs), model.unit) as advance:
                return list(side_by_side.map(draw_and_use, runs))
        finally:
            side_by_side.close()
