import os
from typing import Any

import click

from tmotif_cli import __version__
from tmotif_cli.cli import flags
from tmotif_cli.cli.account import zeroed_durations
from tmotif_cli.cli.counts import counting_from
from tmotif_cli.cli.plot import require_plot_extra
from tmotif_cli.cli.redacted_command import RedactedCommand
from tmotif_cli.cli.screen import WITHHELD
from tmotif_cli.options.counting import WINDOW_OPTIONS, Counting
from tmotif_cli.options.declare import SPAN, WHOLE, Option, one_of
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.options.spans import SECOND, format_span

_BIASES = (1, 2, 4, 8, 16, 32)
_MODELS = ("times", "permutation", "link-shift", "link-gaps")
_SHUFFLES = Option(WHOLE, "References for each bias; 0 skips them.", shown="5", least=0)
_SHOWN_OPTIONS = Reading.options() | Counting.options() | Shuffling.options() | {"shuffles": _SHUFFLES}
"""Those that change the page."""


@click.command(cls=flags.Command)
@flags.files
@flags.one(Counting, "dt", required=True, value=SPAN, help="The time window: seconds, or 500ms, 10m, 2h, 1d.")
@flags.one(Counting, "max_events", shown="4")
@flags.flag_for("shuffles", _SHUFFLES, type=click.IntRange(0), default=5)
@flags.one(Shuffling, "model", value=one_of(*_MODELS))
@flags.one(Shuffling, "bias", shown=",".join(map(str, _BIASES)))
@flags.every(Shuffling, but=["runs", "model", "bias", "match_activity", "weight_bins"])
@flags.every(Counting, but=["dt", "scope", "max_events", "sizes", "by", "motif", *WINDOW_OPTIONS])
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
    from tmotif_cli.cells.instants import is_relative
    from tmotif_cli.cli.job import job
    from tmotif_cli.motifs.classes import Kind
    from tmotif_cli.motifs.typed import NO_TYPE
    from tmotif_cli.results.labels import labels_in, relabelled

    with job(values) as running:
        output = running.outputs.file(values["output"], "html")
        require_plot_extra(running.context.workspace.path("matplotlib"))
        from tmotif_cli.figures.report import ReportData, render_report

        findings = investigate(running.inputs(), counting, shuffling if values["shuffles"] else None, running.context)
        summary, tables = running.context.summary, dict(vars(findings))
        typed = {name: tables[name] for name in ("counts", "reversal", "per_motif") if tables[name] is not None}
        labels = set().union(*map(labels_in, typed.values())) - {NO_TYPE}
        # With the instants, the command gives the same page on any later day.
        fixed = {name: summary.results[name] for name in ("since", "until") if is_relative(values[name])}
        redacted = RedactedCommand(
            values | fixed | {"seed": findings.seed}, summary.inputs, labels, tables.pop("nodes_among")
        )
        all_are_ids = tables.pop("types_are_ids")
        withheld = sorted(label for label in labels if all_are_ids or not redacted.shows_label(label))
        stand_ins = {label: f"{WITHHELD} {number}" for number, label in enumerate(withheld, 1)}
        kind = Kind(counting.order, not counting.undirected)
        data = ReportData(
            files=redacted.files(),
            tallies=summary.tallies(),
            facts=[
                *(("Read as", reading) for reading in redacted.readings()),
                *(("Note", note) for note in summary.notes),
                *(("Durations set to 0", durations) for durations in filter(None, [zeroed_durations(summary)])),
                *_trimmed(counting.trim),
            ],
            command=redacted.command("report", _SHOWN_OPTIONS),
            version=__version__,
            dt=values["dt"] / SECOND,
            shuffles=values["shuffles"],
            model=shuffling.model,
            warnings=summary.public_warnings,
            **tables | {name: relabelled(table, stand_ins, kind) for name, table in typed.items()},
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
