"""`plot`: opening the tables to draw."""

import os
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from tmotif_cli.errors import UsageError
from tmotif_cli.formats.finding import find_sources
from tmotif_cli.results.stored import names_of, read_results
from tmotif_cli.runtime.temporary import Workspace


def tables_to_plot(given: Sequence[Any], workspace: Workspace) -> list[tuple[str, pa.Table]]:
    """Each table with a name for the legend: the file's, and its folders too where files have the same name."""
    if not given:
        raise UsageError("give at least one table")
    sources = find_sources(given, workspace)
    if len(sources) > len(given):
        raise UsageError("a figure is drawn from the tables that are named; name a file, not a directory")
    paths = names_of(sources)
    names = list(map(os.path.basename, paths))
    names = names if len(set(names)) == len(names) else paths
    return [(name, read_results(source, workspace)) for name, source in zip(names, sources)]
