"""The analyses, from paths or tables to Arrow tables."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import pyarrow as pa

from tmotif_cli.analyses import comparing, shuffling
from tmotif_cli.analyses.counting import count_motifs
from tmotif_cli.analyses.preparing import prepare
from tmotif_cli.api.calls import Call, Input, calling
from tmotif_cli.api.keywords import keywords_of, takes
from tmotif_cli.errors import UsageError
from tmotif_cli.options.comparing import COUNT_FIRST, OF_TABLES, SHUFFLES
from tmotif_cli.options.counting import WINDOW_OPTIONS, Counting, fit_max_events
from tmotif_cli.options.declare import several
from tmotif_cli.options.listing import Listing
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.resources import Resources
from tmotif_cli.options.shuffling import Shuffling, compares_events

Span = float | str | timedelta

_PREPARE = keywords_of(Reading, Resources, but=["scheduler"])
_ENUMERATE = keywords_of(Counting, Reading, Resources, but=["sizes"])
_LIST = keywords_of(Counting, Reading, Resources, but=["sizes", "scheduler"])
_INSTANCES = _LIST | keywords_of(Listing, but=["top", "wide"])
_PER_NODE = _LIST | keywords_of(Listing, but=["show"])
_MAXIMAL = keywords_of(Counting, Reading, Resources, but=["scope", *WINDOW_OPTIONS])
_MAXIMAL["max_events"] = _MAXIMAL["max_events"]._replace(help="The largest motif.", shown="5")
_SHUFFLE = keywords_of(Shuffling, but=["runs", "weight_bins"]) | {"node_types": _ENUMERATE["node_types"]} | _PREPARE
_COMPARE = OF_TABLES | {"shuffles": SHUFFLES}
_COMPARE |= keywords_of(Shuffling, but=["runs"]) | _ENUMERATE


@takes(_ENUMERATE)
def enumerate_motifs(
    events: Input | Sequence[Input],
    dt: Span | Sequence[Span] | None = None,
    *,
    max_events: int | None = None,
    **options: Any,
) -> pa.Table:
    """Count the motifs with 1 to `max_events` events, as `tmotif enumerate` does."""
    with calling(events, _ENUMERATE, "enumerate", dt=dt, max_events=max_events, **options) as call:
        counting = _counting(call, 3)
        return call.result(count_motifs(call.inputs(), counting, call.context).table)


@takes(_MAXIMAL)
def maximal_motifs(
    events: Input | Sequence[Input],
    dt: Span | Sequence[Span] | None = None,
    *,
    max_events: int | None = None,
    sizes: bool | None = None,
    **options: Any,
) -> pa.Table:
    """Count the motifs of maximal subgraphs, or with `sizes` their sizes, as `tmotif maximal` does."""
    with calling(events, _MAXIMAL, "maximal", dt=dt, max_events=max_events, sizes=sizes, **options) as call:
        counting = _counting(call, 5, scope="maximal")
        return call.result(count_motifs(call.inputs(), counting, call.context).table)


@takes(_INSTANCES)
def list_instances(
    events: Input | Sequence[Input],
    dt: Span | Sequence[Span] | None = None,
    *,
    max_events: int | None = None,
    **options: Any,
) -> pa.Table:
    """Every occurrence of a motif, with its nodes and times, as `tmotif enumerate --instances` writes them."""
    with calling(events, _INSTANCES, "enumerate", dt=dt, max_events=max_events, **options) as call:
        return call.result(_listing(call, "instances"))


@takes(_PER_NODE)
def count_per_node(
    events: Input | Sequence[Input],
    dt: Span | Sequence[Span] | None = None,
    *,
    max_events: int | None = None,
    **options: Any,
) -> pa.Table:
    """How often each node has each role in each motif, as `tmotif enumerate --per-node` writes it."""
    with calling(events, _PER_NODE, "enumerate", dt=dt, max_events=max_events, **options) as call:
        return call.result(_listing(call, "per_node"))


@takes(_PREPARE)
def prepare_events(events: Input | Sequence[Input], **options: Any) -> pa.Table:
    """The cleaned, sorted events, as `tmotif prepare` writes them."""
    with calling(events, _PREPARE, "prepare", **options) as call:
        return call.result(pa.Table.from_batches(prepare(call.inputs(), call.context, writing=True).for_users()))


@takes(_SHUFFLE)
def shuffle_events(
    events: Input | Sequence[Input],
    *,
    seed: int | None = None,
    bias: int | None = None,
    switches: float | None = None,
    model: str | None = None,
    **options: Any,
) -> pa.Table:
    """One randomised reference, as `tmotif shuffle` writes it."""
    with calling(events, _SHUFFLE, "shuffle", seed=seed, bias=bias, switches=switches, model=model, **options) as call:
        wanted, node_types = Shuffling.take(call.values), call.values.get("node_types")
        (batches,) = shuffling.shuffle(call.inputs(), wanted, node_types, call.context, lambda _, rows: list(rows))
        return call.result(pa.Table.from_batches(batches))


@takes(_COMPARE)
def compare_motifs(
    data: Input | Sequence[Input],
    references: Input | Sequence[Input] = (),
    *,
    per_motif: bool | None = None,
    reversed: bool | None = None,
    previous: int | None = None,
    shuffles: int | None = None,
    dt: Span | Sequence[Span] | None = None,
    **options: Any,
) -> pa.Table:
    """Compare counts with `references`, earlier periods or their reversal, or events with a `model`."""
    options |= {"per_motif": per_motif, "reversed": reversed, "previous": previous, "shuffles": shuffles, "dt": dt}
    with calling([*several(data), *several(references)], _COMPARE, "compare", **options) as call:
        per_motif, reversed = "per_motif" in call.values, "reversed" in call.values
        previous = call.values.get("previous")
        if not compares_events(call.values.get("shuffles"), call.values.get("model")):
            _refuse_options_for_events(call)
            return call.result(comparing.compare_tables(call.given, reversed, previous, per_motif, call.context))
        if reversed or previous or several(references):
            raise UsageError("events are compared with a model, so leave out the references, --reversed and --previous")
        counting, wanted = _counting(call, 3), Shuffling.take(call.values | {"runs": call.values.get("shuffles")})
        return call.result(comparing.compare_events(call.inputs(), counting, wanted, per_motif, call.context))


def _refuse_options_for_events(call: Call) -> None:
    for name in sorted(call.values.keys() - OF_TABLES.keys() - Resources.options().keys()):
        if "previous" in call.values:
            raise UsageError(f"`{name}` is for reading events, so leave it out here: {COUNT_FIRST}")
        raise UsageError(f"`{name}` is for comparing events with their shuffles; give shuffles too")


def _counting(call: Call, usual_size: int, **fixed: Any) -> Counting:
    values = {"dt": ()} | call.values | fixed
    fit_max_events(values, usual_size)
    return Counting.take(values)


def _listing(call: Call, name: str) -> pa.Table:
    counting, listing = _counting(call, 3), Listing.take(dict(call.values))
    return pa.Table.from_batches(count_motifs(call.inputs(), counting, call.context, [name], listing).listings[name])
