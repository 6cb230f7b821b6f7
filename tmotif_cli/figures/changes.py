"""`compare --previous --per-motif` over time: each motif's count, in the band of the periods before."""

import math
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tmotif_cli.figures import wording
from tmotif_cli.figures.basis import RARE, Basis, left_out, palette_for, telling
from tmotif_cli.figures.cards import Card
from tmotif_cli.figures.choice import chosen_codes, chosen_sizes, motifs_named
from tmotif_cli.figures.contrast import ABSENT
from tmotif_cli.figures.palette import INK
from tmotif_cli.figures.periods import over_time, rows_of
from tmotif_cli.figures.tables import MOTIF_COLUMNS, MotifRow, Row, grouped, motif_kind, motif_of
from tmotif_cli.motifs.typed import Motif
from tmotif_cli.options.plotting import DEFAULT_TOP, Plotting
from tmotif_cli.results.timeline import Timeline


def changes_figure(table: pa.Table, choice: Plotting, basis: Basis) -> Figure:
    timeline, oddest = Timeline(table["period"].unique().to_pylist()), _oddest(table)
    rows = [MotifRow(motif, row["count"], row["reference_mean"]) for motif, row in oddest.items()]
    if codes := chosen_codes(choice, motif_kind(table), None):
        motifs, remarks = motifs_named(rows, codes, choice.top), []
    else:
        sizes = chosen_sizes({len(motif.code) for motif in oddest}, choice)
        rows = [row for row in rows if len(row.motif.code) in sizes]
        motifs, remarks = [row.motif for row in telling(rows)][: choice.top or DEFAULT_TOP], left_out(rows)
        # All else rises and falls with the number of events, and a short night shows there.
        if 1 not in sizes and len(single := [motif for motif in oddest if len(motif.code) == 1]) == 1:
            motifs = single + motifs
    series = grouped(rows_of(table, motifs), lambda row: (motif_of(row), row.get("dt")))
    known = sorted([*set(timeline.positions.values()), *timeline.gaps])
    several_windows = "dt" in table.column_names and len(table["dt"].unique()) > 1

    def card(motif: Motif) -> Card:
        if not (row := oddest.get(motif)):
            return Card(motif, (ABSENT,))
        counts = f"{wording.number(row['count'])} vs {wording.number(row['reference_mean'])}"
        window = wording.setting(row["dt"]) if several_windows else []
        return Card(motif, (timeline.label(timeline.positions[row["period"]]), *window, counts))

    def draw(axes: Axes, motif: Motif, dt: float | None, style: dict[str, Any]) -> None:
        def line(column: str) -> list[float]:
            values = dict.fromkeys(timeline.gaps, math.nan)
            values |= {timeline.positions[row["period"]]: row.get(column) or 0 for row in series.get((motif, dt), ())}
            return [values.get(at, 0) for at in known]

        edges = np.add.outer(known, [-0.5, 0.5]).ravel()
        low, high = (np.repeat(line(name), 2) for name in ("reference_low", "reference_high"))
        axes.fill_between(edges, low, high, color=style["color"], alpha=0.18, linewidth=1.2)
        axes.plot(known, line("count"), **style)
        if (row := oddest.get(motif)) and row.get("dt") == dt:
            at = timeline.positions[row["period"]]
            axes.scatter(at, row["count"], 70, facecolors="none", edgecolors=INK, clip_on=False, zorder=3)

    introduction = [
        f"A line is a motif's count, and its band the least to the greatest count of {basis.name}.",
        "The period that lies the most spreads from their mean is ringed, and named in the caption.",
        *basis._replace(periods_added=False).caveats(),
        *["A gap is a period with no rows."] * bool(timeline.gaps),
        *remarks,
    ]
    cards, palette = list(map(card, motifs)), palette_for(motifs, rows)
    return over_time("Each period against those before it", introduction, table, cards, palette, timeline, draw)


def _oddest(table: pa.Table) -> dict[Motif, Row]:
    """Each motif's row that lies the most spreads from its mean, the furthest first.

    A spread is at least that of counting, the root of the mean, since a few periods can agree by chance.
    Rows that are rare on both sides come last.
    """
    count, mean = (table[name].to_numpy().astype(float) for name in ("count", "reference_mean"))
    spread = pc.fill_null(table["reference_std"], 0).to_numpy() if "reference_std" in table.column_names else 0
    distance = np.abs(count - mean) / np.maximum(spread, np.sqrt(np.maximum(mean, 1)))
    names = [name for name in MOTIF_COLUMNS if name in table.column_names]
    order = np.lexsort([-distance, np.maximum(count, mean) < RARE])
    ranked = table.select(names).take(order).append_column("rank", pa.array(np.arange(len(table))))
    firsts = np.sort(ranked.group_by(names).aggregate([("rank", "min")])["rank_min"].to_numpy())
    return {motif_of(row): row for row in table.take(order[firsts]).to_pylist()}
