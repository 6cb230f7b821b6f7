import logging
import os
from importlib.util import find_spec
from typing import Any

import click

from tmotif_cli.cli import flags
from tmotif_cli.errors import TmotifError
from tmotif_cli.options.declare import WHOLE, Option, Value, texts

_FORMATS = ("svg", "png", "pdf")


def require_plot_extra(scratch: str) -> None:
    """`scratch` is where matplotlib may keep its caches if there is no home to keep them in."""
    if not (find_spec("matplotlib") and find_spec("jinja2")):
        raise TmotifError("drawing needs matplotlib and Jinja2; in the tmotif checkout, run: pip install '.[plot]'")
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    if not os.access(os.path.expanduser("~"), os.W_OK):
        os.environ.setdefault("MPLCONFIGDIR", scratch)


@click.command(cls=flags.Command)
@click.argument("table", type=flags.PATH)
@click.argument("reference", required=False, type=flags.PATH)
@flags.flag_for("top", Option(WHOLE, "How many motifs to draw at each end.", shown="6"), type=click.IntRange(1))
@flags.flag_for("events", Option(Value("K"), "Draw only motifs with this many events."), type=click.IntRange(1))
@flags.flag_for("motif", Option(texts("NAME"), "Draw only this motif."))
@flags.output("An .svg, .png or .pdf file.", required=True)
@flags.quiet
def plot(**values: Any) -> None:
    """Draw a table of counts, sizes or comparisons.

    With a table of --sizes, a second one is drawn dotted, as the reference.

    \b
    Examples:
      tmotif plot counts.csv --events 3 -o motifs.svg
      tmotif plot sizes.csv reference-sizes.csv -o sizes.pdf
    """
    image_format = os.path.splitext(values["output"])[1][1:].lower()
    if image_format not in _FORMATS:
        raise click.UsageError(f"-o must end in .{', .'.join(_FORMATS)}")
    from tmotif_cli.cli.job import job
    from tmotif_cli.formats.sources import find_sources
    from tmotif_cli.results.stored import read_results

    names = list(filter(None, (values["table"], values["reference"])))
    with job(values | {"files": names}) as running:
        output, workspace = running.outputs.file(values["output"], image_format), running.context.workspace
        require_plot_extra(workspace.path("matplotlib"))
        from tmotif_cli.figures.plot import PlotChoice, plot_table

        sources = find_sources(names, workspace)
        if len(sources) > len(names):
            raise click.UsageError("plot takes files, not directories")
        table, *others = (read_results(source, workspace) for source in sources)
        choice = PlotChoice(values["top"], values["events"], values["motif"])
        output.write_bytes(plot_table(table, others[0] if others else None, choice, image_format))
