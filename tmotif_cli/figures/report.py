"""`tmotif report`: the paper's results section for the user's data, as one self-contained page."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa
from jinja2 import Environment, PackageLoader, StrictUndefined

from tmotif_cli.errors import escaped
from tmotif_cli.figures import layout, report_charts, report_motifs, wording
from tmotif_cli.figures.basis import LEAST_REFERENCES, Basis
from tmotif_cli.figures.cards import name_lines, type_lines
from tmotif_cli.figures.palette import INK, MUTED, Palette
from tmotif_cli.figures.report_models import MODEL_WORDS
from tmotif_cli.figures.report_verdict import verdict
from tmotif_cli.figures.tables import MotifRow, finite, motif_kind, motif_rows
from tmotif_cli.motifs.codes import LETTERS, format_code
from tmotif_cli.results.checks import checked
from tmotif_cli.summary import LEFT_OUT


@dataclass(frozen=True)
class ReportData:
    """All that the page shows. Text goes on the page as given, so it must hold no node ids."""

    files: list[str]
    tallies: dict[str, int]
    facts: list[tuple[str, str]]
    command: str
    version: str
    seed: int | None
    dt: float
    shuffles: int
    counts: pa.Table
    reversal: pa.Table
    sizes: pa.Table
    reference_sizes: pa.Table | None
    comparison: pa.Table | None
    per_motif: pa.Table | None
    warnings: Sequence[str] = ()
    model: str = "times"
    crowding_warning: str | None = None


def render_report(data: ReportData) -> str:
    kind = motif_kind(data.counts)
    counts, reversed_counts = _rows(data.counts), _rows(data.reversal)
    references = report_motifs.end_references(_rows(data.per_motif), data.model)
    size = report_motifs.featured_size(counts)
    entries = report_motifs.table_entries(counts, reversed_counts, references)
    pairs = report_motifs.reversal_pairs(reversed_counts, kind)
    growth = report_charts.growth(data.sizes, data.reference_sizes)
    basis = Basis(data.model, data.shuffles if references else 0, widest_dt=data.dt)
    compared = report_motifs.compared(references, size)
    return (
        _environment()
        .get_template("report.html")
        .render(
            data=data,
            kind=kind,
            palette=Palette.of(entry.motif for entry in entries),
            tallies=_tallies(data.tallies),
            size=size,
            references=references,
            rankings=report_motifs.rankings(counts, references, size),
            model=MODEL_WORDS[data.model],
            basis=basis,
            verdict=list(verdict(compared, basis)),
            warnings=[warning for warning in data.warnings if warning != data.crowding_warning],
            contrasts=report_motifs.contrasts(compared, basis),
            triangles=report_motifs.triangles(counts, references, kind),
            pairs=pairs,
            reversal_chart=report_charts.reversal_chart(pairs),
            size_charts=report_charts.size_charts(data.sizes, data.reference_sizes),
            growth=growth,
            at_dt=next((step for step in growth if step.dt == data.dt), None),
            giant=report_charts.giant_verdict(growth),
            comparison_charts=report_charts.comparison_charts(data.comparison),
            entries=entries,
        )
    )


def _tallies(tallies: dict[str, int]) -> list[tuple[str, int]]:
    lines = [("Rows read", tallies["rows_read"])]
    for name, reason in LEFT_OUT.items():
        if tallies.get(name) or reason.is_always_reported:
            lines.append((reason.in_report, tallies.get(name, 0)))
        if name == "bad_rows" and tallies.get("split"):
            lines.append(("Events added by splitting targets", tallies["split"]))
    return [*lines, ("Events analysed", tallies["events"])]


def _rows(table: pa.Table | None) -> list[MotifRow]:
    return [] if table is None else motif_rows(checked(table))


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("tmotif_cli.figures"),
        autoescape=True,
        finalize=_without_control_characters,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        finite=finite,
        number=wording.number,
        percent=wording.percent,
        counted=wording.counted,
        span=wording.span,
        kind_words=wording.kind_words,
        name=format_code,
        name_lines=name_lines,
        type_lines=type_lines,
        xy=_svg_point,
    )
    environment.globals.update(layout=layout, letters=LETTERS, least_references=LEAST_REFERENCES, ink=INK, muted=MUTED)
    return environment


def _without_control_characters(value: object) -> object:
    """Markup that a macro made is a subclass of `str`, and keeps its line ends."""
    return escaped(value) if type(value) is str and not value.isprintable() else value


def _svg_point(point: complex) -> str:
    """In SVG, y runs downwards."""
    return f"{point.real:.1f},{-point.imag:.1f}"
