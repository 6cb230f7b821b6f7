from typing import Any

import click

from tmotif_cli.cli import flags
from tmotif_cli.options.counting import Counting
from tmotif_cli.options.declare import one_of
from tmotif_cli.options.shuffling import SAMPLED_MODELS, Shuffling


@click.command(cls=flags.Command)
@flags.files
@flags.one(Shuffling, "runs")
@flags.one(Shuffling, "model", value=one_of(*SAMPLED_MODELS))
@flags.every(Shuffling, but=["runs", "model", "weight_bins"])
@flags.one(Counting, "node_types")
@flags.reading
@flags.table_output
@flags.running
def shuffle(**values: Any) -> None:
    """Write a randomised reference.

    By default events switch times, without ever making a node's events overlap.

    \b
    Examples:
      tmotif shuffle calls.parquet --seed 1 | tmotif enumerate - --dt 600
      tmotif shuffle calls.parquet --bias 32 --runs 5 -o 'ref-{run}.parquet'
      tmotif shuffle calls.parquet --model link-shift --shift-step 1w -o ref.csv
    """
    shuffling, name = Shuffling.take(dict(values)), values["output"] or "-"
    if shuffling.run_count > 1 and "{run}" not in name:
        raise click.UsageError("--runs writes one file for each run; give a name such as -o 'ref-{run}.parquet'")
    from tmotif_cli.analyses import shuffling as analysis
    from tmotif_cli.cli.job import job

    with job(values) as running:
        runs = range(1, shuffling.run_count + 1)
        outputs = {run: running.outputs.table(name.replace("{run}", str(run)), values["format"]) for run in runs}
        analysis.shuffle(
            running.inputs(),
            shuffling,
            values["node_types"],
            running.context,
            lambda run, rows: outputs[run].write(rows),
        )
