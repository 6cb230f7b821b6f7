"""The inputs of a run, and how to read them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from tmotif_cli.cells import dates
from tmotif_cli.cells.zones import check_zone
from tmotif_cli.events.nodes import ignored_nodes
from tmotif_cli.formats.sources import Source, find_sources
from tmotif_cli.options.reading import Reading
from tmotif_cli.runtime.temporary import Workspace


@dataclass(frozen=True)
class Inputs:
    """It holds no open file, so it can travel to a worker."""

    sources: list[Source]
    reading: Reading
    ignored: pa.Array

    @property
    def files(self) -> list[str]:
        return [source.name for source in self.sources]


@dataclass
class Guesses:
    """What is taken to be so until the input shows otherwise, because it is fastest."""

    integer_ids: bool = True
    in_order: bool = True


def find_inputs(given: Sequence[Any], reading: Reading, workspace: Workspace) -> Inputs:
    check_zone(reading.timezone)
    if reading.time_format not in (None, "excel", "%s"):
        dates.pattern_for(reading.time_format or "")
    return Inputs(find_sources(given, workspace), reading, ignored_nodes(reading.ignore_node, workspace))
