"""Noticing that rows may not be what they were taken for. Each warning names its cause, and a flag that settles it."""

from typing import NamedTuple


class Doubt(NamedTuple):
    message: str
    without_ids: str | None = None
    """The same for the report, if the message shows ids or other cells."""
