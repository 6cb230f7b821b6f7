"""What every command does around its analysis: check the outputs, show progress, and give an account."""

import json
import logging
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click
import pyarrow as pa

from tmotif_cli import __version__
from tmotif_cli.cli import allocators
from tmotif_cli.cli.account import describe
from tmotif_cli.errors import without_secrets
from tmotif_cli.events import rejects
from tmotif_cli.events.inputs import Inputs, find_inputs
from tmotif_cli.events.nodes import is_node_file
from tmotif_cli.options.counting import Counting
from tmotif_cli.options.declare import SPAN, SPANS
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.resources import Resources
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.options.spans import SECOND
from tmotif_cli.output.files import Output, Outputs
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.progress import Progress

_log = logging.getLogger("tmotif")


class Job:
    def __init__(self, values: dict[str, Any], context: Context, outputs: Outputs) -> None:
        self.values, self.context, self.outputs = values, context, outputs
        self._summary_file = outputs.file(values["summary"], "json") if values.get("summary") else None
        self._rejects_file = self.side_table("rejects")
        self._files: list[str] = []

    def main_table(self) -> Output:
        return self.outputs.table(self.values["output"], self.values["format"])

    def side_table(self, name: str) -> Output | None:
        return self.outputs.table(self.values[name]) if self.values.get(name) else None

    def inputs(self) -> Inputs:
        inputs = find_inputs(self.values["files"], Reading.take(dict(self.values)), self.context.workspace)
        self._files = inputs.files
        return inputs

    def finish(self, seconds: float) -> None:
        if self.context.rejects and self._rejects_file:
            rows = self.context.rejects.query("SELECT * FROM spool ORDER BY row")
            self._rejects_file.write(rejects.for_users(rows, self._files))
        if self._summary_file:
            document = {
                "version": __version__,
                "command": click.get_current_context().info_name,
                "options": _for_the_summary(self.values),
                "seed": None,
                "timings": {
                    "elapsed_seconds": round(seconds, 3),
                    "cpu_seconds": round(time.process_time(), 3),
                },
                **self.context.summary.as_dict(),
            }
            self._summary_file.write_bytes(json.dumps(document, indent=2).encode() + b"\n")


def _for_the_summary(values: dict[str, Any]) -> dict[str, Any]:
    """With spans in seconds, and no secret of a URI."""

    def public(value: Any) -> Any:
        if isinstance(value, tuple | list):
            return list(map(public, value))
        return without_secrets(value) if isinstance(value, str) else value

    shown = {name: public(value) for name, value in values.items()}
    for name, option in (Reading.options() | Counting.options() | Shuffling.options()).items():
        span = values.get(name)
        if option.value in (SPAN, SPANS) and span:
            shown[name] = [each / SECOND for each in span] if isinstance(span, tuple) else span / SECOND
    return shown


@contextmanager
def job(values: dict[str, Any]) -> Iterator[Job]:
    """Run a command. Its files appear, and its summary is printed, only if the block succeeds."""
    started = time.perf_counter()
    if not _log.handlers:
        _log.addHandler(logging.StreamHandler())
    _log.setLevel(logging.ERROR if values["quiet"] else logging.INFO)
    resources = Resources.take(dict(values))
    pa.set_cpu_count(resources.threads)
    allocators.before_the_work()
    inputs = [*values["files"], *filter(is_node_file, values.get("ignore_node", ()))]
    inputs += filter(None, [values.get("node_types"), values.get("config")])
    if inputs.count("-") > 1:
        raise click.UsageError("standard input (-) can be given only once")
    progress = Progress(visible=os.isatty(2) and not values["quiet"])
    try:
        with Outputs(inputs) as outputs, Context(resources, progress, bool(values.get("rejects"))) as context:
            running = Job(values, context, outputs)
            yield running
            running.finish(time.perf_counter() - started)
    except BrokenPipeError:
        sys.exit(128 + signal.SIGPIPE)
    for line in describe(context.summary, time.perf_counter() - started):
        _log.info("%s", line)
