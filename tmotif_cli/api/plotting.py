"""Result tables as figures."""

from typing import TYPE_CHECKING, Any

from tmotif_cli.analyses.plotting import tables_to_plot
from tmotif_cli.api.calls import Input, calling
from tmotif_cli.api.keywords import keywords_of, takes
from tmotif_cli.figures.extra import require_libraries
from tmotif_cli.options.plotting import Plotting

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOT = keywords_of(Plotting)


@takes(_PLOT)
def plot_motifs(table: Input, reference: Input | None = None, **options: Any) -> "Figure":
    """Draw a table of counts, sizes or comparisons, as `tmotif plot` does. A `reference` is a second table of sizes."""
    with calling([table] if reference is None else [table, reference], _PLOT, "plot", **options) as call:
        choice = Plotting.take(call.values)
        require_libraries("matplotlib")
        from tmotif_cli.figures.plot import table_figure

        return table_figure(*tables_to_plot(call.given, call.context.workspace), choice)
