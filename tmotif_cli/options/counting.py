"""Which subgraphs to count, and what makes two of them the same motif."""

from dataclasses import MISSING, dataclass
from typing import Any

from tmotif_cli.errors import UsageError
from tmotif_cli.options.declare import FILE, SPAN, SPANS, SWITCH, Group, Value, one_of, option, texts
from tmotif_cli.options.scopes import MOST_VALID_EVENTS, SCOPES, USUAL_SCOPE, ScopeRules

ORDERS = ("total", "flow", "directed-flow")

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
    scope: str = option(_SCOPE, "With window, count as SNAP and Raphtory do, and keep overlaps.", default=USUAL_SCOPE)
    max_events: int = option(Value("K", int), f"The largest motif, at most {MOST_VALID_EVENTS}.", default=3, least=1)
    sizes: bool = option(SWITCH, "Count maximal subgraphs by size, with no limit.")
    order: str = option(one_of(*ORDERS), "Which order of events matters.", _KINDS, "total")
    undirected: bool = option(SWITCH, "Ignore the direction of events.", _KINDS)
    node_types: Any = option(FILE, "Two columns, node and type.", _KINDS)
    trim: int | None = option(SPAN, "Leave out subgraphs wholly within this of the first or the last event.", _KINDS)
    by: str | None = option(one_of(*_PERIODS), "Count each period on its own.", _KINDS)
    motif: tuple[str, ...] = option(texts("NAME"), "Keep only this motif, such as AB-BC.", _KINDS)

    @property
    def rules(self) -> ScopeRules:
        return SCOPES[self.scope]

    def _check(self) -> None:
        if not self.dt:
            raise UsageError("give at least one --dt")
        if self.undirected and self.order == "directed-flow":
            raise UsageError("--order directed-flow needs directions; with --undirected use --order flow")
        plain = self.order == "total" and not self.undirected
        if self.max_events > self.rules.most_events or (self.max_events > MOST_VALID_EVENTS and not plain):
            raise UsageError(self.rules.too_many_events)
        if self.sizes and (not plain or self.node_types is not None or self.by or self.motif):
            raise UsageError(
                "--sizes does not tell motifs apart; leave out --order, --undirected, --node-types, --by and --motif"
            )


def fit_max_events(values: dict[str, Any], usual: int) -> None:
    """Unless it is given, `max_events` is the usual one, or large enough for each `motif`."""
    if values.get("max_events") is None:
        values["max_events"] = max([usual, *(name.count("-") + 1 for name in values.get("motif", ()))])
