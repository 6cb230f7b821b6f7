"""Warnings that are no doubt about the reading, and so pass `--strict`."""

import unicodedata
from collections.abc import Iterable

import pyarrow as pa

from tmotif_cli.events.steps.overlaps import OverlapFinder
from tmotif_cli.summary import Summary


def warn_of_twin_labels(summary: Summary, what: str, labels: Iterable[str]) -> None:
    """`what` is "node" or "event"."""
    alike: dict[str, list[str]] = {}
    for label in sorted(set(labels)):
        alike.setdefault(unicodedata.normalize("NFKD", unicodedata.normalize("NFD", label).casefold()), []).append(
            label
        )
    twins = [spellings for spellings in alike.values() if len(spellings) > 1]
    if not twins:
        return
    one, other, *_ = twins[0]
    by_case = unicodedata.normalize("NFKD", one) != unicodedata.normalize("NFKD", other)
    how, shown = ("case", repr) if by_case else ("Unicode composition", ascii)
    more = f", as do those of {len(twins) - 1:,} more" if len(twins) > 1 else ""
    rest = "and are taken as different types; if they are one, spell them alike in the file"
    summary.warn(
        f"the {what} types {shown(one)} and {shown(other)} differ only by {how}{more}, {rest}",
        f"some {what} types differ only by {how}, {rest}",
    )


def has_overlaps(batches: Iterable[pa.RecordBatch]) -> bool:
    """Whether any event overlaps another. It reads only as far as the first that does."""
    find = OverlapFinder()
    return any(len(find(batch).pairs) for batch in batches if len(batch))


def warn_of_written_overlaps(summary: Summary) -> None:
    message = "some of the events written overlap; count them with --overlaps keep, since the default drops those"
    summary.warn(message, message)
