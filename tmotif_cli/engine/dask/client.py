"""Reaching a Dask cluster, and waiting for its results."""

import logging
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from tmotif_cli import __version__
from tmotif_cli.engine.plan import Plan
from tmotif_cli.errors import TmotifError
from tmotif_cli.runtime.progress import Progress
from tmotif_cli.runtime.temporary import reason

_CONNECT_SECONDS = 5
_NO_WORKER_SECONDS = 60
_VERSIONS = "[__import__(name).__version__ for name in ('tmotif_cli', 'distributed')]"
_NO_LARGE_GRAPH_WARNING = {"distributed.admin.large-graph-warning-threshold": "1 PB"}
"""`share` sends large values inside tasks on purpose."""
_LOST = "scheduler-connection-lost"
_ENCRYPTED = ("tls://", "wss://")
_TLS_ADVICE = (
    "check the address, and that DASK_DISTRIBUTED__COMM__TLS__CA_FILE, DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT "
    "and DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY name the cluster's files"
)


@contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        import dask
        import distributed
    except ImportError:
        raise TmotifError("--scheduler needs Dask; in the tmotif checkout, run: pip install '.[cluster]'") from None
    for name in ("distributed", "distributed.client"):  # The second has a level of its own, and logs tracebacks.
        logging.getLogger(name).setLevel(logging.CRITICAL)
    client = _client(address)
    try:
        with client.as_current(), dask.config.set(_NO_LARGE_GRAPH_WARNING):
            _check_workers(client)
            yield client
    except TmotifError:
        raise
    except Exception as error:  # What a client without a scheduler raises depends on what it was doing.
        if client.status != "running" or isinstance(error, distributed.comm.CommClosedError) or _LOST in str(error):
            raise TmotifError(
                f"lost the Dask scheduler at {address}; check that it still runs, and see its logs"
            ) from error
        if not isinstance(error, distributed.KilledWorker | distributed.CancelledError | OSError):
            raise
        advice = "give workers more memory" if isinstance(error, distributed.KilledWorker) else "run again"
        raise TmotifError(f"the cluster at {address} failed: {reason(error)}; see its logs, and {advice}") from error
    finally:
        with suppress(Exception):
            client.close(_CONNECT_SECONDS)


def _client(address: str) -> Any:
    import distributed

    try:
        if address.startswith(_ENCRYPTED) and not distributed.Security().get_connection_args("client")["ssl_context"]:
            raise TmotifError(f"{address} needs certificates; {_TLS_ADVICE}")
        with warnings.catch_warnings():
            # A table of many lines, mostly about packages that do not matter. `_check_workers` sees to those that do.
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (TmotifError, MemoryError):
        raise
    except Exception as error:  # Each of Dask's protocols fails in its own way.
        advice = _TLS_ADVICE if address.startswith(_ENCRYPTED) else "check the address, and that it runs"
        raise TmotifError(f"cannot reach a Dask scheduler at {address}: {reason(error)}; {advice}") from error


def _check_workers(client: Any) -> None:
    import distributed

    _wait_for_a_worker(client)
    # Sent as text: a function of ours may be missing there, and a lambda's bytecode crashes another version of Python.
    for worker, found in client.run(eval, _VERSIONS, on_error="return").items():
        if isinstance(found, OSError):
            continue
        if isinstance(found, Exception) or found[0] != __version__:
            raise TmotifError(f"worker {worker} does not have tmotif {__version__}; install it on every worker")
        if found[1] != distributed.__version__:
            ours = distributed.__version__
            warnings.warn(f"a worker has Dask {found[1]}, not {ours}; if the run fails, make them equal", stacklevel=1)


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
    """Send a value to the cluster. As a task, not scattered, the scheduler can give it to a new worker if one dies."""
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
