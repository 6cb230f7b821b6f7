"""Working out how a file should be read."""

import warnings
from collections.abc import Sequence
from typing import Any

from tmotif_cli.analyses import inspecting
from tmotif_cli.api.calls import Input, calling
from tmotif_cli.api.keywords import keywords_of, takes
from tmotif_cli.api.messages import in_keywords
from tmotif_cli.diagnosis.settings import settings_of
from tmotif_cli.errors import escaped
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.resources import Resources

_INSPECT = keywords_of(Reading, Resources, but=["scheduler"])


@takes(_INSPECT)
def inspect_events(events: Input | Sequence[Input], **options: Any) -> dict[str, Any]:
    """The keywords with which the other functions should read the events, as `tmotif inspect` finds them.

    It warns of each question that the rows leave open, and with `strict` raises an error.
    """
    with calling(events, _INSPECT, "inspect", **options) as call:
        inputs = call.inputs()
        found = inspecting.inspect(inputs, Reading.take(dict(call.values)), call.context)
        for question in inspecting.open_questions(found, call.context):
            warnings.warn(in_keywords(escaped(question), inputs.files), stacklevel=2)
        return settings_of(found)
