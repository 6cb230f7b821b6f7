"""`tmotif plot`: picks the figure that fits a result table."""

import pyarrow as pa
from matplotlib.figure import Figure

from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.figures import wording
from tmotif_cli.figures.basis import basis_of
from tmotif_cli.figures.canvas import building, render
from tmotif_cli.figures.changes import changes_figure
from tmotif_cli.figures.comparisons import comparison_figure
from tmotif_cli.figures.gallery import contrast_gallery, counts_gallery
from tmotif_cli.figures.over_dt import LEAST_WINDOWS, over_dt_figure
from tmotif_cli.figures.periods import periods_figure
from tmotif_cli.figures.profile import profile_figure
from tmotif_cli.figures.profiling import NamedTables, counts_profile, effects_profile
from tmotif_cli.figures.sizes import sizes_figure
from tmotif_cli.figures.window import fits_grid, window_figure
from tmotif_cli.options.plotting import Plotting
from tmotif_cli.results.checks import checked, table_kind
from tmotif_cli.results.columns import COMPARISON, COUNTS, PER_MOTIF, PREVIOUS, SIZES, TableKind

_UNFIT_OPTIONS = {
    SIZES.name: ("--top", "--events", "--motif"),
    COMPARISON.name: ("--top", "--motif"),
}


def plot_tables(tables: NamedTables, choice: Plotting, image_format: str) -> bytes:
    """The figure for one or more result tables, as svg, png or pdf."""
    return render(lambda: tables_figure(tables, choice), image_format)


def tables_figure(tables: NamedTables, choice: Plotting) -> Figure:
    kind = _kind(tables[0][1])
    _check_choice(kind, choice)
    _check_together(kind, tables)
    for name, table in tables:
        if not table.num_rows:
            check = "check that events were read, and a motif found"
            check += "; --previous N needs over N periods" * ("period" in table.column_names and kind is not COUNTS)
            raise TmotifError(f"{name} has no rows, so there is nothing to plot; {check}")
    tables = [(wording.printable(name, 80), checked(table)) for name, table in tables]
    first, *others = (table for _, table in tables)
    with building():
        if kind is SIZES:
            return sizes_figure(first, others[0] if others else None)
        if others:
            return profile_figure((effects_profile if kind is PER_MOTIF else counts_profile)(tables, choice))
        return _figure(kind, first, choice)


def _kind(table: pa.Table) -> TableKind:
    if (kind := table_kind(table)) is None:
        raise TmotifError(
            f"cannot plot a table with the columns {', '.join(table.column_names) or '(none)'}; "
            "give a table written by `tmotif enumerate`, `tmotif maximal` or `tmotif compare`"
        )
    return kind


def _figure(kind: TableKind, table: pa.Table, choice: Plotting) -> Figure:
    if "bias" in table.column_names and table["bias"].unique().to_pylist() == [1]:
        table = table.drop_columns("bias")  # It would only suggest that the model has a bias to choose.
    if kind is COMPARISON:
        return comparison_figure(table, choice)
    if kind is PER_MOTIF:
        basis, windows = basis_of(table), len(table["dt"].unique()) if "dt" in table.column_names else 0
        if basis.model == PREVIOUS and basis.periods_added:
            return changes_figure(table, choice, basis)
        return (over_dt_figure if basis.model and windows >= LEAST_WINDOWS else contrast_gallery)(table, choice, basis)
    if fits_grid(table, choice):
        return window_figure(table)
    return periods_figure(table, choice) if "period" in table.column_names else counts_gallery(table, choice)


def _check_choice(kind: TableKind, choice: Plotting) -> None:
    given = {"--top": choice.top, "--events": choice.events, "--motif": choice.motif or None}
    for option in _UNFIT_OPTIONS.get(kind.name, ()):
        if given[option] is not None:
            raise UsageError(f"{option} does not apply to {kind.name}; leave it out")


def _check_together(kind: TableKind, tables: NamedTables) -> None:
    (first, _), *others = tables
    for name, table in others:
        if (found := _kind(table)) is not kind:
            raise UsageError(f"{first} is {kind.name}, and {name} is {found.name}; give tables of one kind")
    if kind is COMPARISON and others:
        raise UsageError("comparisons are drawn one at a time; for a profile of several, compare with --per-motif")
    if kind is SIZES and len(others) > 1:
        raise UsageError("a table of sizes takes only one other, as its reference; give two tables")
