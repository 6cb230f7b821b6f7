"""Keeping kernels/signatures.txt, the list of what `tmotif compile` builds, complete.

Every process of a test run logs the signatures that it loads. The run fails if `tmotif compile` would not have served
one of them, and `pytest --record-kernels` mends the list.
"""

import inspect
import os
import tempfile
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from tmotif_cli.compiler import build, calls, machine, signatures, store

_HEADING = "# What `tmotif compile` builds. Written by `pytest --record-kernels`.\n"
_MISSING = pytest.StashKey[list]()


def pytest_addoption(parser):
    text = "List the kernels that the tests call. A run of the whole suite that passes also drops the others."
    parser.addoption("--record-kernels", action="store_true", help=text)


def pytest_configure(config):
    if not _is_worker(config):
        descriptor, os.environ[signatures.LOG] = tempfile.mkstemp(prefix="tmotif-signatures-")
        os.close(descriptor)
        config.add_cleanup(Path(os.environ[signatures.LOG]).unlink)


def pytest_collection_finish(session):
    """The workers share out the compiling. Otherwise each would compile it all, and each command import numba."""
    config = session.config
    if _is_worker(config) and _is_whole(config) and not machine.obstacle():
        number, workers = int(config.workerinput["workerid"].removeprefix("gw")), config.workerinput["workercount"]
        for signature in signatures.listed()[number::workers]:
            _precompile(signature)


def _precompile(signature):
    # A line that is out of date is for a test to report.
    with suppress(Exception):
        function = signatures.function_in(signature)
        if not store.read(name := calls.file_for(function, signature)):
            store.write(name, machine.translate(function, signatures.unpacking(signature)))


def pytest_sessionfinish(session):
    config = session.config
    if _is_worker(config):
        return
    called = {line for line in Path(os.environ[signatures.LOG]).read_text().splitlines() if line.startswith("kernels.")}
    if config.option.record_kernels:
        complete = _is_whole(config) and session.exitstatus == pytest.ExitCode.OK
        kept = [] if complete else filter(fits_its_kernel, signatures.listed())
        signatures.LIST.write_text(_HEADING + "".join(f"{line}\n" for line in sorted({*kept, *called})))
    config.stash[_MISSING] = unserved(called)
    if config.stash[_MISSING] and session.exitstatus == pytest.ExitCode.OK:
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_terminal_summary(terminalreporter, config):
    if missing := config.stash.get(_MISSING, []):
        terminalreporter.section("FAILED: `tmotif compile` would not build these", red=True)
        terminalreporter.line("\n".join([*missing, "Run the same tests again with --record-kernels."]))


def unserved(called):
    built = build.with_general_forms(signatures.listed())
    return sorted(signature for signature in called if signatures.general(signature) not in built)


def fits_its_kernel(signature):
    """Whether the kernel exists, and it and its named tuples take that many values."""
    try:
        function = signatures.function_in(signature)
        scope = {**function.__globals__, "view": lambda *_: None, "words": defaultdict(int), "np": np}
        inspect.signature(function).bind(*eval(f"[{signatures.unpacking(signature)}]", scope))
    except (ImportError, AttributeError, NameError, TypeError):
        return False
    return True


def _is_worker(config):
    return hasattr(config, "workerinput")


def _is_whole(config):
    options = config.option
    chosen = options.file_or_dir or options.keyword or options.markexpr or options.deselect or options.ignore
    return not (chosen or getattr(options, "lf", False) or options.collectonly)
