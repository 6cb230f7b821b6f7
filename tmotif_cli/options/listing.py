"""The form of the tables of `--instances` and `--per-node`."""

from collections.abc import Collection
from dataclasses import dataclass

from tmotif_cli.errors import UsageError
from tmotif_cli.options.declare import SWITCH, WHOLE, Group, flag, option, texts

TABLE_OF = {"show": "instances", "top": "per_node", "wide": "per_node"}
"""The table that each option shapes."""


@dataclass(frozen=True)
class Listing(Group):
    show: tuple[str, ...] = option(
        texts("COLUMN"), "Add this column of each event's row to --instances; @file and @row say where the row is."
    )
    top: int | None = option(WHOLE, "Keep in --per-node only the N greatest counts of each motif and role.", least=1)
    wide: bool = option(SWITCH, "Give --per-node a row for each node, and a column for each motif and role.")

    def _check(self) -> None:
        if self.top and self.wide:
            raise UsageError("give --top or --wide, not both")
        if not all(map(str.strip, self.show)):
            raise UsageError("--show cannot be empty; give a column's name or number")
        object.__setattr__(self, "show", tuple(dict.fromkeys(self.show)))

    def require_tables(self, written: Collection[str]) -> None:
        for name, table in TABLE_OF.items():
            if getattr(self, name) and table not in written:
                raise UsageError(f"{flag(name)} shapes the table of {flag(table)}; give {flag(table)} FILE too")
