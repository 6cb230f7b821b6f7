"""The `tmotif` process: start-up, signals, errors and exit status."""

import gc
import logging
import os
import signal
import sys
import threading
import warnings
from contextlib import suppress
from typing import NoReturn

from tmotif_cli.cli import allocators, imports
from tmotif_cli.errors import SlowerWarning, TmotifError, UsageError, escaped, without_secrets
from tmotif_cli.options import quotas
from tmotif_cli.runtime import memory

_STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_SCIPY_BYTES = 100 << 20


class _RoomForScipy:
    """SciPy's OpenBLAS, which numba loads too, tries for ever to allocate its buffer, deaf to signals."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        if name.rpartition(".")[0] == "scipy" and (room := memory.to_the_limit()) is not None and room < _SCIPY_BYTES:
            raise MemoryError


def main() -> NoReturn:
    # numpy's idle linear-algebra threads would spin on the cores that counting needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing makes many objects and no garbage, and the work after it makes few.
    gc.set_threshold(200_000)
    imports.bar_pandas()
    is_limited = bool(quotas.ulimits())
    allocators.before_arrow_loads(is_limited)
    if is_limited:
        sys.meta_path.insert(0, _RoomForScipy)  # type: ignore[arg-type]
    _guard_messages()
    status = _run()
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, AttributeError):
            stream.flush()
    _remove_temporary_files()
    if _is_measured():
        sys.exit(status)
    # Tearing down the interpreter would only cost time.
    os._exit(status)


def _is_measured() -> bool:
    """Whether a profiler or a coverage tool is watching. Those write their results as Python exits."""
    monitoring = getattr(sys, "monitoring", None)
    return bool(sys.getprofile() or sys.gettrace() or (monitoring and any(map(monitoring.get_tool, range(6)))))


def _run() -> int:
    try:
        _stop_on_signals()
        return _run_command()
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 1
    except Exception as error:
        if (message := _explain(error)) is None:
            raise
        with suppress(OSError, AttributeError):
            sys.stderr.write(f"Error: {escaped(without_secrets(message))}\n")
        return 2 if isinstance(error, UsageError) else 1


def _run_command() -> int:
    import click

    from tmotif_cli.cli.app import app

    try:
        return app.main(prog_name="tmotif", standalone_mode=False) or 0
    except click.ClickException as error:
        if isinstance(error, click.exceptions.NoArgsIsHelpError):
            error.show()
        else:
            click.UsageError(escaped(without_secrets(error.format_message())), getattr(error, "ctx", None)).show()
        return error.exit_code


def _explain(error: Exception) -> str | None:
    """None for a failure that is our own fault."""
    causes: list[BaseException] = [error]
    while cause := causes[-1].__cause__:
        causes.append(cause)
    # A reader that ran out of memory may have blamed its file.
    if lack := next(filter(memory.exhausted, reversed(causes)), None):
        return memory.shortage(lack)
    return str(error) if isinstance(error, TmotifError | OSError) else None


def _guard_messages() -> None:
    """Log lines and warnings may quote users' text. Warnings become log lines, which --quiet leaves out."""

    def escape(record: logging.LogRecord) -> bool:
        record.msg, record.args = escaped(without_secrets(record.getMessage())), None
        return True

    log = logging.getLogger("tmotif")
    log.addFilter(escape)
    warnings.simplefilter("default", SlowerWarning)
    warnings.showwarning = lambda message, *_, **__: log.warning("warning: %s", message)


def _stop_on_signals() -> None:
    """Take signals on a thread of their own, which need not wait for a kernel or a sort to return."""
    signals = [number for number in _STOPPING if signal.getsignal(number) != signal.SIG_IGN]
    signal.pthread_sigmask(signal.SIG_BLOCK, signals)

    def watch() -> None:
        number = signal.sigwait(signals)
        _remove_temporary_files()
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [number])
        signal.raise_signal(number)

    for number in signals:
        signal.signal(number, signal.SIG_DFL)
    if signals:
        threading.Thread(target=watch, daemon=True).start()


def _remove_temporary_files() -> None:
    if remove := getattr(sys.modules.get("tmotif_cli.runtime.temporary"), "remove_all_for_good", None):
        remove()
