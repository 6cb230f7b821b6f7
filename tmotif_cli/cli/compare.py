from typing import Any

import click

from tmotif_cli.cli import flags
from tmotif_cli.cli.counts import counting_from
from tmotif_cli.options.comparing import COUNT_FIRST, OF_TABLES, SHUFFLES
from tmotif_cli.options.counting import Counting
from tmotif_cli.options.declare import flag
from tmotif_cli.options.settings import FOR_TABLES, INPUTS_AND_OUTPUTS
from tmotif_cli.options.shuffling import Shuffling, compares_events

_FOR_TABLES = FOR_TABLES | set(INPUTS_AND_OUTPUTS) - {"rejects"}


@click.command(cls=flags.Command)
@flags.files
@flags.flag_for("reversed", OF_TABLES["reversed"])
@flags.flag_for("previous", OF_TABLES["previous"], type=click.IntRange(1))
@flags.flag_for("per_motif", OF_TABLES["per_motif"])
@flags.flag_for("shuffles", SHUFFLES, type=click.IntRange(1))
@flags.one(Counting, "dt")
@flags.one(Counting, "max_events")
@flags.scope
@flags.every(Shuffling, but=["runs"])
@flags.counting
def compare(**values: Any) -> None:
    """Compare motif counts with references.

    FILE... is a table of counts and its references, or, with --shuffles or --model link-weights, events. The
    result has the ratio of totals, the symmetrised KL divergence and Kendall's tau for each number of events.

    \b
    Examples:
      tmotif compare counts.csv ref-1.csv ref-2.csv --per-motif
      tmotif compare counts.csv --reversed
      tmotif compare days.csv --previous 7 --per-motif
      tmotif compare calls.parquet --dt 600 --shuffles 5 --bias 1,2,4,8,16,32
      tmotif compare calls.parquet --dt 600 --shuffles 20 --model link-shift
      tmotif compare calls.parquet --dt 600 --model link-weights --node-types plans.csv
    """
    if compares_events(values["shuffles"], values["model"]):
        _compare_events(values)
    else:
        _compare_tables(values)


def _compare_events(values: dict[str, Any]) -> None:
    if values["reversed"] or values["previous"] or not values["dt"]:
        cause = "--shuffles" if values["shuffles"] else f"--model {values['model']}"
        raise click.UsageError(f"{cause} needs --dt, and cannot go with --reversed or --previous")
    counting, shuffling = counting_from(values, 3), Shuffling.take(values | {"runs": values["shuffles"]})
    from tmotif_cli.analyses import comparing
    from tmotif_cli.cli.job import job

    with job(values) as running:
        output = running.main_table()
        output.write_table(
            comparing.compare_events(running.inputs(), counting, shuffling, values["per_motif"], running.context)
        )


def _compare_tables(values: dict[str, Any]) -> None:
    for name in flags.given(values):
        if name not in _FOR_TABLES:
            if values["previous"]:
                raise click.UsageError(f"{flag(name)} is for reading events, so leave it out here: {COUNT_FIRST}")
            raise click.UsageError(
                f"{flag(name)} is for comparing events with their shuffles; add --shuffles N, or else compare "
                "the tables that 'tmotif enumerate' writes"
            )
    from tmotif_cli.analyses import comparing
    from tmotif_cli.cli.job import job

    with job(values) as running:
        output = running.main_table()
        output.write_table(
            comparing.compare_tables(
                values["files"], values["reversed"], values["previous"], values["per_motif"], running.context
            )
        )
