"""The signs that a reading is wrong. Each is a function from a trial to its findings."""

from collections.abc import Callable, Iterator

from tmotif_cli.diagnosis.findings import Finding, Warns
from tmotif_cli.diagnosis.signs import columns, durations, files, legs, nodes, overlaps, repeats, sides, times
from tmotif_cli.diagnosis.trial import Trial

Sign = Callable[[Trial], Iterator[Finding]]

SIGNS: tuple[Sign, ...] = (
    columns.own_id,
    columns.weight,
    times.dates_only,
    files.noticed,
    files.konect,
    times.day_numbers,
    times.small_counts,
    times.other_start,
    durations.unread,
    durations.unit,
    times.end_as_start,
    times.settings,
    nodes.lists,
    nodes.spellings,
    nodes.odd_ids,
    sides.direction,
    legs.legs,
    repeats.doubled,
    repeats.slots,
    nodes.two_kinds,
    nodes.busy,
    overlaps.dropped,
)
"""In the order in which they are put right: what a later one measures depends on the earlier ones."""
_FOR_INSPECT = (times.dates_only, times.small_counts, durations.unread, nodes.two_kinds)
"""These never warn, so a run with no doubt is spared them."""
_OF_THE_RUN = (files.noticed, nodes.lists, nodes.spellings, nodes.odd_ids, nodes.busy, overlaps.dropped)
"""These can judge a run even if its excerpt cannot be read alone."""


def findings(trial: Trial, signs: tuple[Sign, ...] = SIGNS) -> Iterator[Finding]:
    """Those that were not accepted."""
    if trial.error or not trial.files:
        signs = _OF_THE_RUN if trial.run else ()
    for sign in (columns.layout, *signs):
        yield from (finding for finding in sign(trial) if finding.name not in trial.reading.accept)


def doubts(trial: Trial) -> list[Finding]:
    """The findings that may be warned of."""
    signs = tuple(sign for sign in SIGNS if sign not in _FOR_INSPECT)
    return [finding for finding in findings(trial, signs) if finding.warns is not Warns.NEVER]
