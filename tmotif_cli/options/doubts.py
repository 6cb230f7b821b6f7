"""The names of the doubts about a reading, which warnings show and `--accept` takes. They never change."""

from collections.abc import Iterable
from difflib import get_close_matches

from tmotif_cli.errors import UsageError

DOUBTS = (
    "bad-rows bipartite busy-node day-numbers delimiter direction doubled duration duration-unit empty-file encoding "
    "float-ids header ignore-node incoming layout legs lists node-types odd-ids overlaps own-id parties placeholder "
    "removals repeated-hour sheet slots spellings start symmetric time-format time-of-day time-origin time-unit weight"
).split()


def doubt_names(given: Iterable[str]) -> tuple[str, ...]:
    """The values of `--accept`, each of which may list several names."""
    names = tuple(dict.fromkeys(name.strip() for value in given for name in value.split(",")))
    for name in names:
        if name not in DOUBTS:
            nearest = get_close_matches(name, DOUBTS, 1)
            remedy = f"did you mean {nearest[0]}?" if nearest else f"it takes {', '.join(DOUBTS)}"
            raise UsageError(f"--accept knows no doubt named {name!r}; {remedy}")
    return names
