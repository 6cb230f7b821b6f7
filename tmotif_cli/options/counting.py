"""Which subgraphs to count, and what makes two of them the same motif."""

from dataclasses import MISSING, dataclass
from typing import Any

from tmotif_cli.errors import UsageError
from tmotif_cli.options.declare import FILE, SPAN, SPANS, SWITCH, Group, Value, flag, one_of, option, texts
from tmotif_cli.options.scopes import MOST_VALID_EVENTS, SCOPES, USUAL_SCOPE, ScopeRules

ORDERS = ("total", "flow", "directed-flow")
WINDOW_OPTIONS = ("max_gap", "ties")

_KINDS = "Kinds of motif"
_PERIODS = ("hour", "day", "week", "month", "hour-of-day", "weekday")
_CHOICE_OF_SCOPES = [name for name, rules in SCOPES.items() if not rules.only_maximal]


def _chosen_scope(name: str) -> str:
    if name not in _CHOICE_OF_SCOPES:
        advice = f"; 'tmotif {name}' counts {name} subgraphs" if name in SCOPES else ""
        raise UsageError(f"{name!r} is not one of {', '.join(_CHOICE_OF_SCOPES)}{advice}")
    return name


_SCOPE = Value(f"[{'|'.join(_CHOICE_OF_SCOPES)}]", _chosen_scope)


@dataclass(frozen=True)
class Counting(Group):
    dt: tuple[int, ...] = option(
        SPANS, "The time window: seconds, or 500ms, 10m, 2h, 1d. A list sweeps.", default=MISSING
    )
    scope: str = option(
        _SCOPE,
        "With window, other events may lie between those of a motif, and overlaps are kept.",
        default=USUAL_SCOPE,
    )
    max_events: int = option(Value("K", int), f"The largest motif, at most {MOST_VALID_EVENTS}.", default=3, least=1)
    sizes: bool = option(SWITCH, "Count maximal subgraphs by size, with no limit.")
    order: str = option(one_of(*ORDERS), "Which order of events matters.", _KINDS, "total")
    undirected: bool = option(SWITCH, "Ignore the direction of events.", _KINDS)
    node_types: Any = option(FILE, "Two columns, node and type.", _KINDS)
    trim: int | None = option(SPAN, "Leave out subgraphs wholly within this of the first or the last event.", _KINDS)
    by: str | None = option(one_of(*_PERIODS), "Count each period on its own.", _KINDS)
    motif: tuple[str, ...] = option(texts("NAME"), "Count only this motif, such as AB-BC.", _KINDS)
    max_gap: int | None = option(SPAN, "With --scope window and --motif, the longest wait from one start to the next.")
    ties: str | None = option(
        one_of("order", "strict"),
        "With --scope window, whether events that start together count in the order of their rows, or never.",
        shown="order",
    )

    @property
    def rules(self) -> ScopeRules:
        return SCOPES[self.scope]

    @property
    def strict_ties(self) -> bool:
        return self.ties == "strict"

    @property
    def notes(self) -> list[str]:
        return [self.rules.motif_note] if self.motif and self.rules.motif_note else []

    def _check(self) -> None:
        if not self.dt:
            raise UsageError("give at least one --dt")
        if self.undirected and self.order == "directed-flow":
            raise UsageError("--order directed-flow needs directions; with --undirected use --order flow")
        plain = self.order == "total" and not self.undirected
        self._check_window_options()
        most = (self.motif and self.rules.most_given_events) or self.rules.most_events
        for name in self.motif:
            if _size(name) > most:
                raise UsageError(
                    f"--motif {name} has {_size(name)} events, and at most {most} can be counted; shorten it"
                )
        if self.max_events > most or (self.max_events > MOST_VALID_EVENTS and not plain):
            raise UsageError(self.rules.too_many_events)
        if self.sizes and (not plain or self.node_types is not None or self.by or self.motif):
            raise UsageError(
                "--sizes does not tell motifs apart; leave out --order, --undirected, --node-types, --by and --motif"
            )

    def _check_window_options(self) -> None:
        for name in WINDOW_OPTIONS:
            if getattr(self, name) is not None and not self.rules.most_given_events:
                raise UsageError(f"{flag(name)} belongs to the window scope; give --scope window, or leave it out")
        if self.max_gap is not None and not self.motif:
            raise UsageError("--max-gap needs --motif; name each motif to count, as in --motif AB-BC-CA")


def _size(name: str) -> int:
    return name.count("-") + 1


def fit_max_events(values: dict[str, Any], usual: int) -> None:
    """Unless it is given, `max_events` is the usual one, or large enough for each `motif`."""
    if values.get("max_events") is None:
        values["max_events"] = max([usual, *map(_size, values.get("motif", ()))])
