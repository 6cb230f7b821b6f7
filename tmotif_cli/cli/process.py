"""The `tmotif` process: start-up, signals, errors and exit status."""

import os
import signal
import sys
import threading
from contextlib import suppress
from typing import NoReturn

_STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class _WithoutPandas:
    """pyarrow imports pandas where it finds it, which takes longer than counting a small file."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("tmotif does not use pandas", name=name)


def main() -> NoReturn:
    # numpy's idle linear-algebra threads would spin on the cores that counting needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if not any(argument.startswith("--scheduler") for argument in sys.argv):
        sys.meta_path.insert(0, _WithoutPandas)  # type: ignore[arg-type]
    _stop_on_signals()
    status = _run()
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, AttributeError):
            stream.flush()
    _remove_temporary_files()
    # Tearing down the interpreter would only cost time.
    os._exit(status)


def _run() -> int:
    import click

    from tmotif_cli.cli.app import app
    from tmotif_cli.errors import TmotifError, UsageError

    try:
        app.main(prog_name="tmotif")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 1
    except (TmotifError, MemoryError, OSError) as error:
        message = "out of memory; use a smaller --chunk-size or --dt" if isinstance(error, MemoryError) else error
        with suppress(OSError):
            click.echo(f"Error: {message}", err=True)
        return 2 if isinstance(error, UsageError) else 1
    return 0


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
