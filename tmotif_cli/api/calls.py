"""What every function does around its analysis: take its arguments, and give its errors, warnings and summary."""

import json
import os
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

import pyarrow as pa

from tmotif_cli.api.keywords import Keywords, values_of
from tmotif_cli.api.messages import in_keywords
from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.events.inputs import Inputs, find_inputs
from tmotif_cli.figures.wording import counted
from tmotif_cli.options.declare import several
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.resources import Resources
from tmotif_cli.options.settings import Settled, settle
from tmotif_cli.results.recognising import is_result_table
from tmotif_cli.runtime.context import Context


class ArrowTable(Protocol):
    """A table of pyarrow, pandas, Polars, DuckDB, or anything else that exports an Arrow stream."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


Input = str | os.PathLike[str] | ArrowTable


class Call:
    def __init__(self, given: Sequence[Any], values: dict[str, Any], context: Context, texts: list[str]) -> None:
        self.given, self.values, self.context = given, values, context
        self._users_texts = texts

    def inputs(self) -> Inputs:
        if not self.given:
            raise UsageError("give at least one file or table of events")
        inputs = find_inputs(self.given, Reading.take(dict(self.values)), self.context.workspace)
        self._users_texts += inputs.files
        return inputs

    def result(self, table: pa.Table) -> pa.Table:
        """The table with the summary attached. Warnings point at the line that called the public function."""
        summary = self.context.summary
        messages = [in_keywords(warning, self._users_texts) for warning in summary.warnings]
        messages += _skipped_rows(summary.counts)
        for message in messages:
            warnings.warn(message, stacklevel=3)
        if not summary.inputs:
            return table
        return table.replace_schema_metadata({"tmotif": json.dumps(summary.as_dict() | {"warnings": messages})})


@contextmanager
def calling(inputs: Any, keywords: Keywords, command: str | None = None, /, **options: Any) -> Iterator[Call]:
    """`command` names the section of a settings file that applies."""
    given = several(inputs)
    texts = list(_texts([*given, *options.values()]))
    try:
        values, settled = values_of(options, keywords), Settled()
        if (config := values.pop("config", None)) is not None:
            settled = settle(config, command, keywords, values, lambda: any(map(is_result_table, given[:1])))
            texts += _texts(list(settled.values.values()))
        values = {name: value for name, value in {**settled.values, **values}.items() if value is not False}
        with settled.blamed(), Context(Resources.take(dict(values))) as context:
            context.for_python = True
            yield Call(given, values, context, texts)
    except TmotifError as error:
        error.args = (in_keywords(str(error), texts),)
        raise


def _skipped_rows(counts: Counter[str]) -> list[str]:
    """A command prints these numbers in its summary, which a notebook does not show."""
    reasons = {"unreadable": counts["bad_rows"] - counts["no_calls"], "no calls": counts["no_calls"]}
    read = counts["rows_read"]
    return [f"skipped {counted(rows, 'row')} of {read:,} as {reason}" for reason, rows in reasons.items() if rows]


def _texts(arguments: Sequence[Any]) -> Iterator[str]:
    for argument in arguments:
        if isinstance(argument, list | tuple):
            yield from _texts(argument)
        elif isinstance(argument, str | os.PathLike):
            yield os.fsdecode(argument)
