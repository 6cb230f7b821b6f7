from typing import Any

import click

from tmotif_cli.cli import flags


@click.command(cls=flags.Command)
@flags.files
@flags.reading
@flags.table_output
@flags.running
def prepare(**values: Any) -> None:
    """Write the cleaned, sorted events, for fast repeat runs.

    \b
    Example:
      tmotif prepare exports/ --mutual --rejects left-out.csv -o calls.parquet
    """
    from tmotif_cli.analyses import preparing
    from tmotif_cli.cli.job import job

    with job(values) as running:
        output = running.main_table()
        output.write(preparing.prepare(running.inputs(), running.context, writing=True).for_users())
