"""`plot`: opening the tables to draw."""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from tmotif_cli.errors import UsageError
from tmotif_cli.formats.sources import find_sources
from tmotif_cli.results.stored import read_results
from tmotif_cli.runtime.temporary import Workspace


def tables_to_plot(given: Sequence[Any], workspace: Workspace) -> tuple[pa.Table, pa.Table | None]:
    """The table, and its reference if one is given."""
    sources = find_sources(given, workspace)
    if len(sources) > len(given):
        raise UsageError("a figure is drawn from one table; name a file, not a directory")
    table, *others = (read_results(source, workspace) for source in sources)
    return table, others[0] if others else None
