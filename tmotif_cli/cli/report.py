import os
from typing import Any

import click

from tmotif_cli import __version__
from tmotif_cli.cli import flags
from tmotif_cli.cli.account import zeroed_durations
from tmotif_cli.cli.counts import counting_from
from tmotif_cli.cli.plot import require_plot_extra
from tmotif_cli.cli.recital import recite, shown_files
from tmotif_cli.options.counting import Counting
from tmotif_cli.options.declare import SPAN, WHOLE, Option, one_of
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.options.spans import SECOND, format_span

_BIASES = (1, 2, 4, 8, 16, 32)
_MODELS = ("times", "permutation", "link-shift", "link-gaps")
_SHUFFLES = Option(WHOLE, "References for each bias; 0 skips them.", shown="5", least=0)


@click.command(cls=flags.Command)
@flags.files
@flags.one(Counting, "dt", required=True, value=SPAN, help="The time window: seconds, or 500ms, 10m, 2h, 1d.")
@flags.one(Counting, "max_events", shown="4")
@flags.flag_for("shuffles", _SHUFFLES, type=click.IntRange(0), default=5)
@flags.one(Shuffling, "model", value=one_of(*_MODELS))
@flags.one(Shuffling, "bias", shown=",".join(map(str, _BIASES)))
@flags.every(Shuffling, but=["runs", "model", "bias", "match_activity", "weight_bins"])
@flags.every(Counting, but=["dt", "scope", "max_events", "sizes", "by", "motif"])
@flags.reading
@flags.output("The HTML page.", required=True)
@flags.running
def report(**values: Any) -> None:
    """Run the paper's analysis and write one HTML page.

    The page works offline and shows no node ids.

    \b
    Examples:
      tmotif report calls.parquet --dt 600 -o report.html
      tmotif report calls.parquet --dt 600 --model link-shift --shuffles 19 -o report.html
    """
    counting = counting_from(values, 4, dt=(values["dt"],))
    if counting.max_events < 3:
        raise click.UsageError("the report is mostly about three-event motifs; give --max-events 3 or more")
    if os.path.splitext(values["output"])[1].lower() not in ("", ".html", ".htm"):
        raise click.UsageError("the report is a web page; end -o in .html")
    shuffling = _shuffling(values)
    from tmotif_cli.analyses.reporting import investigate
    from tmotif_cli.cli.job import job

    with job(values) as running:
        output = running.outputs.file(values["output"], "html")
        require_plot_extra(running.context.workspace.path("matplotlib"))
        from tmotif_cli.figures.report import ReportData, render_report

        findings = investigate(running.inputs(), counting, shuffling if values["shuffles"] else None, running.context)
        summary = running.context.summary
        data = ReportData(
            files=shown_files(values),
            tallies=summary.tallies(),
            facts=[
                *(("Read as", reading) for reading in summary.readings()),
                *(("Note", note) for note in summary.notes),
                *(("Durations set to 0", durations) for durations in filter(None, [zeroed_durations(summary)])),
                *_trimmed(counting.trim),
            ],
            command=_command(values | {"seed": findings.seed}, summary.inputs),
            version=__version__,
            dt=values["dt"] / SECOND,
            shuffles=values["shuffles"],
            model=shuffling.model,
            warnings=summary.public_warnings,
            **vars(findings),
        )
        output.write_bytes(render_report(data).encode(errors="replace"))


def _shuffling(values: dict[str, Any]) -> Shuffling:
    """The time shuffle sweeps biases, always with 1 among them."""
    bias = values["bias"]
    if values["model"] in (None, "times"):
        bias = tuple(sorted({1, *(bias or _BIASES)}))
    return Shuffling.take(values | {"runs": values["shuffles"] or None, "bias": bias})


def _trimmed(trim: int | None) -> list[tuple[str, str]]:
    if trim is None:
        return []
    return [("Not counted", f"subgraphs wholly within {format_span(trim)} s of the first or the last event")]


def _command(values: dict[str, Any], inputs: list[dict[str, Any]]) -> str:
    """The command that gives the same page."""
    options = Reading.options() | Counting.options() | Shuffling.options() | {"shuffles": _SHUFFLES}
    parties = {file["columns"].get(side, "") for file in inputs for side in ("source", "target")}
    return recite("report", values, options, parties)
