"""Why events are dropped as overlaps, once they are known to be no repeats of one call."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from tmotif_cli.diagnosis.findings import Choice, Finding, Grounds, Warns
from tmotif_cli.diagnosis.measures import Calls
from tmotif_cli.diagnosis.signs.legs import shared_ids
from tmotif_cli.diagnosis.trial import Trial

MOST_DROPPED = 0.05
_ADDRESS = r"^\d{1,3}(\.\d{1,3}){3}$|^[0-9a-f]*:[0-9a-f:]*:[0-9a-f]*$"
_DROP = Choice({"overlaps": "drop"}, "to accept the loss")


def dropped(trial: Trial) -> Iterator[Finding]:
    """The evidence names no cause, since an earlier sign may know a better one."""
    if trial.reading.overlaps or trial.reading.overlap_policy == "keep":
        return
    if trial.run:
        count = trial.counts["overlaps_dropped"]
        total = count + trial.summary.events
    else:
        count, total = int(trial.overlapping.sum()), len(trial.calls)
    are_many = count > MOST_DROPPED * total
    if not count or (trial.run and not are_many):
        return
    share = f"{count / total:.0%} of the" if are_many else f"{count:,} of {total:,}"
    finding = partial(
        Finding, "overlaps", f"{share} events were dropped as overlaps", warns=Warns.ALWAYS if are_many else Warns.NEVER
    )
    calls, lost = trial.calls, trial.overlapping
    if not lost.any():
        yield finding([_DROP], remedy="the first rows have none, and --rejects lists them")
        return
    second, first = calls.at_nodes
    at_once = lost[second] & (calls.start[second] <= np.maximum(calls.start, calls.end - 1)[first])
    later, earlier = calls[second[at_once]], calls[first[at_once]]
    tied, repeated = later.start == earlier.start, later.link == earlier.link
    sent_together = tied & (later.source == earlier.source) & (later.end == earlier.end) & ~repeated

    def mostly(which: np.ndarray) -> bool:
        return 2 * len(np.unique(later.at[which])) >= len(np.unique(later.at)) > 0

    def keep(meaning: str) -> list[Choice]:
        return [Choice({"overlaps": "keep"}, meaning), _DROP]

    messages = [shared for shared in shared_ids(trial) if shared.are_alike and shared.are_at_once]
    if mostly(sent_together) and messages and 2 * len(messages[0].later) >= lost.sum():
        found = finding(keep(""), Grounds.SURE)
        cause = f"rows with the same {messages[0].column} are alike, as one message to several is"
        yield replace(found, evidence=f"{found.evidence}; {cause}")
    elif calls.are_coarse:
        yield finding(keep("if that is because the times are cut, as to whole minutes"), Grounds.LIKELY)
    elif mostly(sent_together) and (are_many or (count >= 3 and 50 * count >= total)):
        yield finding(keep("if they are messages to several at once"), Grounds.LIKELY)
    elif not are_many:
        return
    elif (source := trial.column("source")) and source.mostly(_ADDRESS):
        yield finding(keep("if the nodes are hosts, which have many connections at once"), Grounds.LIKELY)
    elif mostly(tied & (later.link == earlier.reverse_link)):
        remedy = (
            "most are b→a beside a→b, as when each side writes a row; if nothing tells who called, give --undirected"
        )
        yield finding([Choice(_DROP.flags, "to count each once")], remedy=remedy)
    elif mostly(repeated):
        yield finding([Choice({"merge": 0}, "if rows with the same parties at once are one call"), _DROP])
    elif (node := _switchboard(calls, later, earlier)) is not None:
        name = trial.node(node)
        yield finding([Choice({"ignore_node": (name,)}, f"if node {name} is voicemail or a switchboard"), _DROP])
    elif mostly(later.source == earlier.source) and calls.have_durations and trial.reading.merge is None:
        has_ids = trial.reading.call_id or shared_ids(trial)
        remedy = "they may be a call's legs to other phones" + ("" if has_ids else ", but no column has the call's id")
        yield finding([Choice(_DROP.flags, "to let the first leg stand for the call")], remedy=remedy)
    else:
        yield finding(keep("if a node can be in several events at once, as in a group"))


def _switchboard(calls: Calls, later: Calls, earlier: Calls) -> int | None:
    """A node that is far busier than most, and at which a good part of the overlaps happen."""
    at_source = (later.source == earlier.source) | (later.source == earlier.target)
    clashes = np.bincount(np.where(at_source, later.source, later.target), minlength=1)
    degrees, node = np.bincount(np.concatenate([calls.source, calls.target])), int(clashes.argmax())
    is_busy = degrees[node] >= 3 * np.median(degrees[degrees > 0]) and degrees[node] < 0.95 * len(calls)
    return node if is_busy and 2 * clashes[node] > len(later) else None
