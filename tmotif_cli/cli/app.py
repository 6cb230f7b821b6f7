"""The `tmotif` command group."""

import click

from tmotif_cli import __version__
from tmotif_cli.cli.compare import compare
from tmotif_cli.cli.compile import compile_command
from tmotif_cli.cli.enumerate import enumerate_command
from tmotif_cli.cli.inspect import inspect
from tmotif_cli.cli.maximal import maximal
from tmotif_cli.cli.plot import plot
from tmotif_cli.cli.prepare import prepare
from tmotif_cli.cli.report import report
from tmotif_cli.cli.shuffle import shuffle


@click.group(
    commands=[inspect, enumerate_command, maximal, shuffle, compare, prepare, plot, report, compile_command],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="%(prog)s %(version)s")
def app() -> None:
    """Find temporal motifs in call records, as defined by Kovanen et al. (2011).

    A motif is a small pattern of events within a time window. AB-BC is "A calls B, then B calls C".

    \b
    Examples:
      tmotif inspect export.csv -o export.toml
      tmotif enumerate calls.parquet --dt 600 --max-events 3 -o counts.csv
      tmotif maximal calls.parquet --dt 600 --sizes
      tmotif shuffle calls.parquet --seed 1 -o reference.parquet
      tmotif compare calls.parquet --dt 600 --shuffles 5
      tmotif prepare export.csv -o calls.parquet
      tmotif plot counts.csv -o motifs.svg
      tmotif report calls.parquet --dt 600 -o report.html
    """
