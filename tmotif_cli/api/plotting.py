"""Result tables as figures."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from tmotif_cli.analyses.plotting import tables_to_plot
from tmotif_cli.api.calls import Input, calling
from tmotif_cli.api.keywords import keywords_of, takes
from tmotif_cli.figures.extra import require_libraries
from tmotif_cli.options.declare import several
from tmotif_cli.options.plotting import Plotting

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOT = keywords_of(Plotting)


@takes(_PLOT)
def plot_motifs(table: Input | Sequence[Input], reference: Input | None = None, **options: Any) -> "Figure":
    """Draw a table of counts, sizes or comparisons, or the profile of a list of tables, as `tmotif plot` does.

    A `reference` is a second table of sizes.
    """
    with calling([*several(table), *([] if reference is None else [reference])], _PLOT, "plot", **options) as call:
        choice = Plotting.take(call.values)
        require_libraries("matplotlib")
        from tmotif_cli.figures.plot import tables_figure

        return tables_figure(tables_to_plot(call.given, call.context.workspace), choice)
