from typing import Any

import click

from tmotif_cli.cli import flags
from tmotif_cli.cli.counts import counting_from
from tmotif_cli.options import MAX_VALID_EVENTS, Shuffling, flag

_FOR_TABLES = {
    "files",
    "reversed",
    "per_motif",
    "output",
    "format",
    "summary",
    "quiet",
    "jobs",
    "chunk_size",
    "temp_dir",
}


@click.command(cls=flags.Command)
@flags.files
@flags.option("reversed", "Compare a table with its own time reversal.", is_flag=True)
@flags.option("per_motif", "A row for each motif: mean, spread, ratio and z.", is_flag=True)
@flags.option("shuffles", "Read events, and compare them with this many shuffles.", type=click.IntRange(1), metavar="N")
@flags.window(required=False)
@flags.max_events("3", MAX_VALID_EVENTS)
@flags.model
@flags.bias("1")
@flags.chain
@flags.counting
def compare(**values: Any) -> None:
    """Compare motif counts with references.

    FILE... is a table of counts and its references, or, with --shuffles, events. The result has the ratio of
    totals, the symmetrised KL divergence and Kendall's tau for each number of events.

    \b
    Examples:
      tmotif compare counts.csv ref-1.csv ref-2.csv --per-motif
      tmotif compare counts.csv --reversed
      tmotif compare calls.parquet --dt 600 --shuffles 5 --bias 1,2,4,8,16,32
    """
    if values["shuffles"]:
        if values["reversed"] or not values["dt"]:
            raise click.UsageError("--shuffles needs --dt, and cannot go with --reversed")
        counting, shuffling = counting_from(values, 3), Shuffling.take(values | {"runs": values["shuffles"]})
    for name, value in () if values["shuffles"] else values.items():
        if name not in _FOR_TABLES and value is not None and value is not False and value != ():
            raise click.UsageError(
                f"{flag(name)} is for comparing events with their shuffles; add --shuffles N, or else compare "
                "the tables that 'tmotif enumerate' writes"
            )
    from tmotif_cli.analyses import comparing
    from tmotif_cli.cli.job import job

    with job(values) as running:
        output = running.main_table()
        if values["shuffles"]:
            sides = comparing.from_events(running.reader(), counting, shuffling)
        else:
            sides = comparing.from_tables(values["files"], values["reversed"], running.context)
        output.write_table(comparing.tabulate(sides, values["per_motif"]))
