"""The models that references are drawn from, by the names that `--model` takes."""

from tmotif_cli.nulls.event_types import EventTypeShuffle
from tmotif_cli.nulls.link_gaps import LinkGaps
from tmotif_cli.nulls.link_shift import LinkShift
from tmotif_cli.nulls.model import Model
from tmotif_cli.nulls.node_types import NodeTypeShuffle
from tmotif_cli.nulls.permutation import Permutation
from tmotif_cli.nulls.times import TimeShuffle

MODELS: dict[str, type[Model]] = {
    "times": TimeShuffle,
    "permutation": Permutation,
    "link-shift": LinkShift,
    "link-gaps": LinkGaps,
    "node-types": NodeTypeShuffle,
    "event-types": EventTypeShuffle,
}
