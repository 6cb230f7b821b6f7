"""`tmotif plot`: picks the figure that fits a result table."""

import pyarrow as pa
from matplotlib.figure import Figure

from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.figures.canvas import render, styled
from tmotif_cli.figures.comparisons import comparison_figure
from tmotif_cli.figures.gallery import contrast_gallery, counts_gallery
from tmotif_cli.figures.periods import periods_figure
from tmotif_cli.figures.sizes import sizes_figure
from tmotif_cli.figures.window import fits_grid, window_figure
from tmotif_cli.options.plotting import Plotting
from tmotif_cli.results.checks import checked, table_kind
from tmotif_cli.results.columns import COMPARISON, PER_MOTIF, SIZES, TableKind

_UNFIT_OPTIONS = {
    SIZES.name: ("--top", "--events", "--motif"),
    COMPARISON.name: ("--top", "--motif"),
}


def plot_table(table: pa.Table, reference: pa.Table | None, choice: Plotting, image_format: str) -> bytes:
    """The figure for a result table, as svg, png or pdf."""
    return render(lambda: table_figure(table, reference, choice), image_format)


def table_figure(table: pa.Table, reference: pa.Table | None, choice: Plotting) -> Figure:
    """Only a table of sizes takes a reference."""
    kind = _kind(table)
    _check_choice(kind, choice)
    if reference is not None:
        _check_reference(kind, reference)
    if not table.num_rows:
        raise TmotifError("the table has no rows, so there is nothing to plot; check that events were read")
    with styled():
        return _figure(kind, checked(table), reference, choice)


def _kind(table: pa.Table) -> TableKind:
    if (kind := table_kind(table)) is None:
        raise TmotifError(
            f"cannot plot a table with the columns {', '.join(table.column_names) or '(none)'}; "
            "give a table written by `tmotif enumerate`, `tmotif maximal` or `tmotif compare`"
        )
    return kind


def _figure(kind: TableKind, table: pa.Table, reference: pa.Table | None, choice: Plotting) -> Figure:
    if kind is SIZES:
        return sizes_figure(table, None if reference is None else checked(reference))
    if "bias" in table.column_names and table["bias"].unique().to_pylist() == [1]:
        table = table.drop_columns("bias")  # It would only suggest that the model has a bias to choose.
    if kind is COMPARISON:
        return comparison_figure(table, choice)
    if kind is PER_MOTIF:
        return contrast_gallery(table, choice)
    if fits_grid(table, choice):
        return window_figure(table)
    return periods_figure(table, choice) if "period" in table.column_names else counts_gallery(table, choice)


def _check_choice(kind: TableKind, choice: Plotting) -> None:
    given = {"--top": choice.top, "--events": choice.events, "--motif": choice.motif or None}
    for option in _UNFIT_OPTIONS.get(kind.name, ()):
        if given[option] is not None:
            raise UsageError(f"{option} does not apply to {kind.name}; leave it out")


def _check_reference(kind: TableKind, reference: pa.Table) -> None:
    if kind is not SIZES:
        raise UsageError(
            f"only a table of sizes takes a second table, and this is {kind.name}; "
            "to set motif counts against a reference, plot the table from `tmotif compare --per-motif`"
        )
    if (found := _kind(reference)) is not SIZES:
        raise UsageError(f"the reference is {found.name}; write it with `tmotif maximal --sizes`")
    if not reference.num_rows:
        raise TmotifError("the reference table has no rows; leave it out, or write it again")
