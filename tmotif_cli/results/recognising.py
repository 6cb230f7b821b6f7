"""Telling a table of results from events, without using up a pipe or a stream."""

import os
from collections.abc import Collection
from typing import Any

from tmotif_cli.errors import TmotifError
from tmotif_cli.formats.finding import find_sources
from tmotif_cli.formats.raw import Hints
from tmotif_cli.formats.registry import open_table
from tmotif_cli.options.resources import Resources
from tmotif_cli.results.columns import TABLE_KINDS
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.restart import until_done


def is_result_table(given: Any) -> bool:
    if not isinstance(given, str | os.PathLike):
        return _are_of_results(getattr(given, "column_names", getattr(given, "columns", ())))
    if not (os.path.isfile(given) or os.path.isdir(given)):
        return False
    try:
        with Context(Resources(jobs=1)) as context:
            source, hints = find_sources([given], context.workspace)[0], Hints(_are_of_results, bounded=True)
            return _are_of_results(until_done(lambda: open_table(source, context.workspace, hints)).names)
    except TmotifError:
        return False


def _are_of_results(names: Collection[Any]) -> bool:
    plain = {str(name).strip().lower() for name in names}
    return any(plain.issuperset(kind.telling) for kind in TABLE_KINDS)
