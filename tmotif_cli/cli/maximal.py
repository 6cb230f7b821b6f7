from typing import Any

import click

from tmotif_cli.cli import flags
from tmotif_cli.cli.counts import counting_from, write_counts
from tmotif_cli.options import MAX_MAXIMAL_EVENTS


@click.command(cls=flags.Command)
@flags.files
@flags.window()
@flags.max_events("5", MAX_MAXIMAL_EVENTS)
@flags.option("sizes", "Count maximal subgraphs by size, with no limit.", is_flag=True)
@flags.option("assign", "Write each event with the id of its maximal subgraph.", metavar="FILE", type=click.Path())
@flags.listings
@flags.counting
def maximal(**values: Any) -> None:
    """Count the motifs of maximal subgraphs only.

    A maximal subgraph is a whole group of events that are connected within --dt.

    \b
    Examples:
      tmotif maximal calls.parquet --dt 600 --max-events 5
      tmotif maximal calls.parquet --dt 600,1200,2400 --sizes
      tmotif maximal calls.parquet --dt 600 --assign conversations.parquet
    """
    write_counts(values, counting_from(values, 5, scope="maximal"))
