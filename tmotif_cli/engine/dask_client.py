"""Reaching a Dask cluster, and waiting for its results."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from tmotif_cli import __version__
from tmotif_cli.engine.plan import Plan
from tmotif_cli.errors import TmotifError
from tmotif_cli.runtime.progress import Progress
from tmotif_cli.runtime.temporary import reason

_CONNECT_SECONDS = 5
_NO_WORKER_SECONDS = 60


@contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise TmotifError("--scheduler needs Dask; in the tmotif checkout, run: pip install '.[cluster]'") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise TmotifError(
            f"cannot reach a Dask scheduler at {address}: {reason(error)}; check the address, and that it runs"
        ) from error
    with client:
        try:
            _check_workers(client)
            yield client
        except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
            raise TmotifError(
                f"the cluster at {address} failed: {reason(error)}; see its logs, and give workers more memory"
            ) from error


def _check_workers(client: Any) -> None:
    _wait_for_a_worker(client)
    # Sent by value, so that it runs where tmotif is missing too.
    versions = client.run(lambda: __import__("tmotif_cli").__version__, on_error="return")
    for worker, version in versions.items():
        if version != __version__ and not isinstance(version, OSError):
            raise TmotifError(f"worker {worker} does not have tmotif {__version__}; install it on every worker")


def _wait_for_a_worker(client: Any) -> None:
    deadline = time.monotonic() + _NO_WORKER_SECONDS
    if not client.nthreads():
        logging.getLogger("tmotif").info("waiting for a worker to join the cluster")
    while not client.nthreads():
        if time.monotonic() > deadline:
            raise TmotifError(f"the cluster has had no workers for {_NO_WORKER_SECONDS} s; start 'dask worker'")
        time.sleep(0.2)


def result_of(future: Any) -> Any:
    while True:
        try:
            return future.result(timeout=5)
        except TimeoutError:
            _wait_for_a_worker(future.client)


def share(client: Any, value: Any) -> Any:
    """As a task, not scattered: the scheduler can then give it to a new worker when one dies."""
    return client.submit(_identity, [value], pure=False)


def _identity(wrapped: list[Any]) -> Any:
    return wrapped[0]


def run_each(
    client: Any, task: Callable[[Plan, Any], Any], plan: Plan, items: Sequence[Any], progress: Progress
) -> list[Any]:
    shared = share(client, plan)
    futures = [client.submit(task, shared, item, pure=False) for item in items]
    results = []
    with progress.bar("shuffling", len(futures), " references") as advance:
        for future in futures:
            results.append(result_of(future))
            advance(1)
    return results
