"""Which motifs of a table to draw."""

from dataclasses import dataclass

from tmotif_cli.options.declare import WHOLE, Group, Value, option, texts

DEFAULT_TOP = 6


@dataclass(frozen=True)
class Plotting(Group):
    top: int | None = option(WHOLE, "How many motifs to draw, or to draw at each end.", shown=str(DEFAULT_TOP), least=1)
    events: int | None = option(Value("K", int), "Draw only motifs with this many events.", least=1)
    motif: tuple[str, ...] = option(texts("NAME"), "Draw only this motif.")
