"""Which period a run covered, and whether enough events were left in it."""

from tmotif_cli.cells.instants import is_relative
from tmotif_cli.errors import TmotifError
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.summary import Summary


def account_for_amount(inputs: Inputs, summary: Summary) -> None:
    reading, events, rows = inputs.reading, summary.events, summary.counts["rows_read"]
    instants = inputs.instants
    summary.results |= instants
    period = ", ".join(f"{name} {instant}" for name, instant in instants.items())
    if is_relative(reading.since) or is_relative(reading.until):
        summary.notes.append(f"the period: {period}")
    facts = f"rows read: {rows:,}" + (f"; left out: {left_out}" if (left_out := summary.left_out()) else "")
    facts += f"; the period: {period}" if period else ""
    if events < (reading.min_events or 0):
        raise TmotifError(
            f"too few events: {events:,}, with --min-events {reading.min_events} ({facts}); "
            "check that the input has all come, or lower --min-events"
        )
    if rows and not events and reading.min_events is None:
        message = f"no events are left, so the result is empty ({facts}); --min-events 1 makes this an error"
        summary.warn(message, message)
