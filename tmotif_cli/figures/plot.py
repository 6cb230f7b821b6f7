"""`tmotif plot`: picks the figure that fits a result table."""

import pyarrow as pa
from matplotlib.figure import Figure

from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.figures.canvas import render
from tmotif_cli.figures.choice import PlotChoice
from tmotif_cli.figures.comparisons import comparison_figure
from tmotif_cli.figures.gallery import contrast_gallery, counts_gallery
from tmotif_cli.figures.periods import periods_figure
from tmotif_cli.figures.sizes import sizes_figure
from tmotif_cli.figures.tables import TableKind, checked, table_kind

__all__ = ["PlotChoice", "plot_table"]

_UNFIT_OPTIONS = {
    TableKind.SIZES: ("--top", "--events", "--motif"),
    TableKind.COMPARISON: ("--top", "--motif"),
}


def plot_table(table: pa.Table, reference: pa.Table | None, choice: PlotChoice, image_format: str) -> bytes:
    """The figure for a result table, as svg, png or pdf. Only a table of sizes takes a reference."""
    kind = table_kind(table)
    _check_choice(kind, choice)
    if reference is not None:
        _check_reference(kind, reference)
    if not table.num_rows:
        raise TmotifError("the table has no rows, so there is nothing to plot; check that events were read")
    return render(lambda: _figure(kind, checked(table), reference, choice), image_format)


def _figure(kind: TableKind, table: pa.Table, reference: pa.Table | None, choice: PlotChoice) -> Figure:
    if kind is TableKind.SIZES:
        return sizes_figure(table, None if reference is None else checked(reference))
    if kind is TableKind.COMPARISON:
        return comparison_figure(table, choice)
    if kind is TableKind.PER_MOTIF:
        return contrast_gallery(table, choice)
    return periods_figure(table, choice) if "period" in table.column_names else counts_gallery(table, choice)


def _check_choice(kind: TableKind, choice: PlotChoice) -> None:
    given = {"--top": choice.top, "--events": choice.events, "--motif": choice.motifs or None}
    for option in _UNFIT_OPTIONS.get(kind, ()):
        if given[option] is not None:
            raise UsageError(f"{option} does not apply to {kind.value}; leave it out")
    if choice.top is not None and choice.top < 1:
        raise UsageError(f"--top must be at least 1, not {choice.top}")


def _check_reference(kind: TableKind, reference: pa.Table) -> None:
    if kind is not TableKind.SIZES:
        raise UsageError(
            f"only a table of sizes takes a second table, and this is {kind.value}; "
            "to set motif counts against a reference, plot the table from `tmotif compare --per-motif`"
        )
    if (found := table_kind(reference)) is not TableKind.SIZES:
        raise UsageError(f"the reference is {found.value}; write it with `tmotif maximal --sizes`")
    if not reference.num_rows:
        raise TmotifError("the reference table has no rows; leave it out, or write it again")
