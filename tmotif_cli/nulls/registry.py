"""The models that references are drawn from, by the names that `--model` takes."""

from tmotif_cli.nulls.event_types import EventTypeShuffle
from tmotif_cli.nulls.model import Model
from tmotif_cli.nulls.node_types import NodeTypeShuffle
from tmotif_cli.nulls.times import TimeShuffle

MODELS: dict[str, type[Model]] = {
    "times": TimeShuffle,
    "node-types": NodeTypeShuffle,
    "event-types": EventTypeShuffle,
}
