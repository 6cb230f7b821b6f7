"""The names of the doubts about a reading, which warnings show and `--accept` takes. They never change."""

from collections.abc import Iterable
from difflib import get_close_matches

from tmotif_cli.errors import UsageError

DOUBTS = {
    "bad-rows": "some rows cannot be read",
    "bipartite": "sources and targets seem to be numbered apart",
    "busy-node": "one node is in a large share of the events, as a voicemail box or a placeholder would be",
    "day-numbers": "the times look like numbers of days",
    "delimiter": "the delimiter may be another",
    "direction": "the source may not always be the caller",
    "doubled": "calls seem to have two rows each",
    "duration": "a column that was not read may hold durations or ends",
    "duration-unit": "times are finer than seconds, but durations were read as seconds",
    "empty-file": "a file is empty",
    "encoding": "a file is not UTF-8 and was read as Windows-1252",
    "float-ids": "ids that end in .0 were read as whole numbers",
    "header": "a header has more or fewer names than its rows have fields",
    "ignore-node": "--ignore-node matched no event",
    "incoming": "--incoming matched no row",
    "layout": "a file does not fit its layout",
    "legs": "some rows seem to be parts of one call",
    "lists": "some targets look like lists, and each was read as one node",
    "node-types": "no node in the events has a type",
    "odd-ids": "an id that may mean something else was read as a node",
    "overlaps": "over 5% of the events were dropped as overlaps",
    "own-id": "a party never repeats, and may be the row's own id",
    "parties": "another column may be the source or the target",
    "placeholder": "a placeholder was read as a node",
    "removals": "some rows remove links, and were read as events",
    "repeated-hour": "some times are in an hour that clocks repeated",
    "sheet": "a workbook has data in several sheets",
    "slots": "pairs recur at a fixed step, as the slots of one contact do",
    "spellings": "two ids look like one phone number, and were read as two nodes",
    "start": "the time that was read may not be the start",
    "symmetric": "the header says that the network has no directions",
    "time-format": "the times may have another format",
    "time-of-day": "the dates have no time of day",
    "time-origin": "the times may count from another origin",
    "time-unit": "the times may have another unit",
    "weight": "the times look like weights or ratings",
}
"""Each with its meaning. A report shows that in place of the evidence, which may quote ids."""


def public_warning(name: str) -> str:
    return f"{DOUBTS[name]} ({name}); 'tmotif inspect' shows how the file is read"


def doubt_names(given: Iterable[str]) -> tuple[str, ...]:
    """The values of `--accept`, each of which may list several names."""
    names = tuple(dict.fromkeys(name.strip() for value in given for name in value.split(",")))
    for name in names:
        if name not in DOUBTS:
            nearest = get_close_matches(name, list(DOUBTS), 1)
            remedy = f"did you mean {nearest[0]}?" if nearest else f"it takes {', '.join(DOUBTS)}"
            raise UsageError(f"--accept knows no doubt named {name!r}; {remedy}")
    return names
