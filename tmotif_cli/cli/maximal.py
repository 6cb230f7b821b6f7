from typing import Any

import click

from tmotif_cli.cli import flags
from tmotif_cli.cli.counts import counting_from, write_counts
from tmotif_cli.options.counting import Counting
from tmotif_cli.options.declare import FILE, Option
from tmotif_cli.options.scopes import MOST_MAXIMAL_EVENTS


@click.command(cls=flags.Command)
@flags.files
@flags.one(Counting, "dt", required=True)
@flags.one(Counting, "max_events", help=f"The largest motif, at most {MOST_MAXIMAL_EVENTS}.", shown="5")
@flags.one(Counting, "sizes")
@flags.flag_for("assign", Option(FILE, "Write each event with the id of its maximal subgraph."))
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
