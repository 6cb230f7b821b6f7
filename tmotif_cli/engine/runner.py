"""Where the driver's tasks run: on this machine's threads, or with `dask/runner` on a cluster."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

from tmotif_cli.events.steps import Ledger, Step, through
from tmotif_cli.runtime.threads import Pool

Ref = Any
"""Stands for a value that is with the runner: on threads the value itself, and on Dask a future."""
Task = tuple[Any, ...]
"""A function and its arguments, which are refs or lists of refs. Any others must be bound to the function."""


class Runner(Protocol):
    """Runs tasks and keeps their results, so that the driver need not know where the events are."""

    def share(self, value: Any) -> Ref:
        """Hand over a value that many tasks need."""

    def run(self, function: Callable[..., Any], *arguments: Ref) -> Ref:
        """Run a short task."""

    def map(self, tasks: Iterable[Task]) -> Iterator[Ref]:
        """Run long tasks side by side, and give their results in order."""

    def relay(self, state: Any) -> Callable[..., Ref]:
        """A function that runs `method(state, *arguments)`, each time on the state that the last call left."""

    def through(self, step: Step, batches: Iterable[Ref], ledger: Ledger) -> Iterator[Ref]:
        """Run an ordered step. A batch may come out empty, or as None."""

    def fetch(self, items: Iterable[tuple[Any, Ref]]) -> Iterator[tuple[Any, Any]]:
        """Bring values to the driver: each (tag, ref) becomes (tag, value), in order."""


class Threads:
    def __init__(self, pool: Pool) -> None:
        self._pool = pool

    def share(self, value: Any) -> Ref:
        return value

    def run(self, function: Callable[..., Any], *arguments: Ref) -> Ref:
        return function(*arguments)

    def map(self, tasks: Iterable[Task]) -> Iterator[Ref]:
        return self._pool.map(lambda task: self.run(*task), tasks)

    def relay(self, state: Any) -> Callable[..., Ref]:
        return lambda method, *arguments: method(state, *arguments)

    def through(self, step: Step, batches: Iterable[Ref], ledger: Ledger) -> Iterator[Ref]:
        return through(step, batches, ledger)

    def fetch(self, items: Iterable[tuple[Any, Ref]]) -> Iterator[tuple[Any, Any]]:
        return iter(items)
