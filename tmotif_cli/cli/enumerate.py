from typing import Any

import click

from tmotif_cli.cli import flags
from tmotif_cli.cli.counts import counting_from, write_counts
from tmotif_cli.options.counting import Counting


@click.command("enumerate", cls=flags.Command)
@flags.files
@flags.one(Counting, "dt", required=True)
@flags.one(Counting, "max_events")
@flags.scope
@flags.listings
@flags.counting
def enumerate_command(**values: Any) -> None:
    """Count the motifs with 1 to --max-events events.

    FILE is a file of events, a directory, or - for standard input.

    \b
    Examples:
      tmotif enumerate calls.parquet --dt 600 --max-events 3
      zcat *.csv.gz | tmotif enumerate - --dt 10m,1h --order flow -o counts.csv
      tmotif enumerate calls.parquet --dt 1h --scope window
      tmotif enumerate calls.csv --dt 600 --motif AB-BC-CA --instances triangles.csv
      tmotif enumerate pay.csv --dt 1d --scope window --motif AB-BC-CD-DA --instances cycles.csv --show amount
    """
    write_counts(values, counting_from(values, 3))
