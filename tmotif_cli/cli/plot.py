import logging
import os
from typing import Any

import click

from tmotif_cli.cli import flags
from tmotif_cli.figures.extra import require_libraries
from tmotif_cli.options.plotting import Plotting

_FORMATS = ("svg", "png", "pdf")


def require_plot_extra(scratch: str) -> None:
    """`scratch` is where matplotlib may keep its caches if there is no home to keep them in."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    if not os.access(os.path.expanduser("~"), os.W_OK):
        os.environ.setdefault("MPLCONFIGDIR", scratch)
    require_libraries("matplotlib", "jinja2")


@click.command(cls=flags.Command)
@click.argument("files", metavar="TABLE...", nargs=-1, required=True, type=flags.PATH)
@flags.every(Plotting)
@flags.output("An .svg, .png or .pdf file.", required=True)
@flags.quiet
def plot(**values: Any) -> None:
    """Draw a table of counts, sizes or comparisons.

    Several tables of counts, or of --per-motif comparisons, are drawn as one profile. With a table of --sizes, a
    second one is drawn dotted, as the reference.

    \b
    Examples:
      tmotif plot counts.csv --events 3 -o motifs.svg
      tmotif plot calls.csv texts.csv mails.csv -o profile.svg
      tmotif plot sizes.csv reference-sizes.csv -o sizes.pdf
    """
    image_format = os.path.splitext(values["output"])[1][1:].lower()
    if image_format not in _FORMATS:
        raise click.UsageError(f"-o must end in .{', .'.join(_FORMATS)}")
    choice = Plotting.take(dict(values))
    from tmotif_cli.analyses.plotting import tables_to_plot
    from tmotif_cli.cli.job import job

    with job(values) as running:
        output, workspace = running.outputs.file(values["output"], image_format), running.context.workspace
        require_plot_extra(workspace.path("matplotlib"))
        from tmotif_cli.figures.plot import plot_tables

        output.write_bytes(plot_tables(tables_to_plot(values["files"], workspace), choice, image_format))
