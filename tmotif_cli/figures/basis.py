"""What a per-motif table was compared with, and so what a figure may claim from it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.engine.bins import HOUR
from tmotif_cli.figures import wording
from tmotif_cli.figures.palette import Palette
from tmotif_cli.figures.tables import MotifRow, only_value
from tmotif_cli.motifs.typed import NO_TYPE, Motif
from tmotif_cli.options.shuffling import LINK_WEIGHTS, RETIMING_LINKS, SAMPLED_MODELS, WITHOUT_BURSTS
from tmotif_cli.options.spans import SECOND
from tmotif_cli.results.columns import PREVIOUS, REVERSED, TABLES
from tmotif_cli.results.comparison import LIMITS_OF_TYPES
from tmotif_cli.results.crowding import LONG_WINDOWS, link_count
from tmotif_cli.results.references import number_of_references

LEVEL = 0.05
LEAST_REFERENCES = 19
"""With fewer, no p-value can be as small as `LEVEL`."""
RARE = 5

_NO_CAUSE = (
    "An excess shows that links are active together, and not that one event caused another: "
    "nodes that come and go give one too."
)
_ONLY_BUSIER = "Unless the table was made with --match-activity, a type stands out even if it is only busier."


class Basis(NamedTuple):
    model: str | None = None
    """None for a table that does not say."""
    references: int | None = None
    periods_added: bool = False
    widest_dt: float = 0

    @property
    def sampled(self) -> bool:
        return self.model in SAMPLED_MODELS

    @property
    def by_effect(self) -> bool:
        """Whether motifs are judged by ratio ÷ crowding. Otherwise it is by their shares."""
        return self.sampled and self.model not in WITHOUT_BURSTS

    @property
    def too_few(self) -> bool:
        return self.sampled and self.references is not None and self.references < LEAST_REFERENCES

    @property
    def tests(self) -> bool:
        """Whether a motif could be found to hold."""
        return self.sampled and not self.too_few and not self.periods_added

    @property
    def name(self) -> str:
        """As in "against 19 link-shift references"."""
        model = wording.printable(self.model or "", 40)
        if model == REVERSED:
            return "the reversed motifs"
        if model == PREVIOUS:
            return (
                f"the {wording.counted(self.references, 'previous period')}" if self.references else "previous periods"
            )
        if model == LINK_WEIGHTS:
            return f"the {model} model"
        if model == "times":  # "5 times references" would read as a factor.
            return (
                f"{wording.counted(self.references, 'reference') if self.references else 'references'} of --model times"
            )
        noun = "reference table" if model == TABLES else f"{model} reference".strip()
        return wording.counted(self.references, noun) if self.references else f"{noun}s"

    @property
    def limits(self) -> list[str]:
        """What a finding against this model does not show."""
        if self.model in RETIMING_LINKS:
            return [_NO_CAUSE, *([LONG_WINDOWS] if self.widest_dt > HOUR / SECOND else [])]
        of_types = [LIMITS_OF_TYPES[self.model]] if self.model in LIMITS_OF_TYPES else []
        return [*[_ONLY_BUSIER] * (self.model == "node-types"), *of_types]

    def explanations(self, rows: Sequence[MotifRow]) -> list[str]:
        """For findings that are easily misread."""
        holding = [row for row in rows if self.holds(row, by_effect=True)]
        is_cut_in = self.model == "link-shift" and any(link_count(r.motif.code) == 1 and r.effect < 1 for r in holding)
        return ["A motif of one link falls short where other links' events come between its own."] if is_cut_in else []

    def holds(self, row: MotifRow, by_effect: bool) -> bool:
        p = row.p_adjusted if by_effect else row.share_p
        return self.sampled and p is not None and p <= LEVEL + 1e-9

    def caveats(self) -> list[str]:
        """What a figure must say besides what it shows."""
        if not self.sampled:
            return [*["Periods are added up."] * self.periods_added, "This is no test: any difference may be chance."]
        caveats = ["Periods are added up, which leaves no test."] if self.periods_added else []
        if self.too_few:
            caveats.append(
                f"These are too few references for p ≤ {LEVEL}, which takes --shuffles {LEAST_REFERENCES} or more."
            )
        elif self.references is None:
            caveats.append(
                f"The table does not tell if it has the {LEAST_REFERENCES} references that p ≤ {LEVEL} takes."
            )
        return [*caveats, *self.limits]


def basis_of(table: pa.Table) -> Basis:
    if (model := only_value(table, "model", None)) is None:
        return Basis()
    references = None if model in (REVERSED, LINK_WEIGHTS) else number_of_references(table)
    periods = len(table["period"].unique()) if "period" in table.column_names else 1
    return Basis(model, references, periods > 1, pc.max(table["dt"]).as_py() if "dt" in table.column_names else 0)


def _is_telling(row: MotifRow) -> bool:
    return NO_TYPE not in row.motif.node_types and max(row.count, row.reference) >= RARE


def telling(rows: Sequence[MotifRow]) -> list[MotifRow]:
    """The rows of the motifs that are worth drawing at some Δt or in some table, or all if there is none."""
    motifs = {row.motif for row in rows if _is_telling(row)}
    return [row for row in rows if row.motif in motifs or not motifs]


def left_out(rows: Sequence[MotifRow]) -> list[str]:
    """A line on the motifs that are not `telling`, if there are any."""
    motifs = {row.motif for row in rows} - {row.motif for row in telling(rows)}
    untyped = sum(NO_TYPE in motif.node_types for motif in motifs)
    reasons = {"with an untyped node": untyped, f"under {RARE} on both sides": len(motifs) - untyped}
    listed = " and ".join(
        f"{wording.counted(number, 'motif')} {reason}" for reason, number in reasons.items() if number
    )
    return [f"Left out: {listed}."] if listed else []


def palette_for(shown: Iterable[Motif], rows: Sequence[MotifRow]) -> Palette:
    """A type has the same colour whichever motifs are shown, and untyped nodes are in the legend only if they are."""
    return Palette.of([*shown, *(row.motif for row in rows if NO_TYPE not in row.motif.node_types)])
