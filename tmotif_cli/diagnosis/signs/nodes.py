"""Signs that an id is not one node. `--trust-ids` settles all that warn."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import ids
from tmotif_cli.cells.lists import SEPARATOR
from tmotif_cli.diagnosis import parties, phone_numbers, vocabulary
from tmotif_cli.diagnosis.findings import Choice, Finding, Grounds, Warns
from tmotif_cli.diagnosis.trial import Trial
from tmotif_cli.events.columns import FILE_NAME
from tmotif_cli.events.layouts import layout_of
from tmotif_cli.events.naming import as_in_events
from tmotif_cli.runtime.arrays import column, flags, matches, numbers

_PLACEHOLDERS = ["NA", "N/A", "NULL", "null", "None", "nan", "NaN"]
_PLACEHOLDERS += ["#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"]
_WITHHELD = [case(word) for word in ("anonymous", "restricted", "unknown") for case in (str.lower, str.title)]
_ALSO_WITHHELD = ["-", "?", "private", "Private", "withheld", "Withheld", "UNKNOWN", "ANONYMOUS", "PRIVATE"]
_ALSO_WITHHELD += ["n/a", "none", "undefined"]
_ODD = {
    "^#": "if its line is a comment, put a space after the #",
    r"^\d+\.0$": "it differs from the id without .0, so export the ids as integers or text",
}


def lists(trial: Trial) -> Iterator[Finding]:
    source, target = trial.ids.parties
    if trial.reading.trust_ids or trial.reading.split_targets or target.type != ids.TEXT:
        return
    if not (parted := matches(target, SEPARATOR)).any():
        return
    # Names such as "Doe, Jane" have commas too, but they have them as sources as well.
    cells = target.filter(column(parted & ~flags(pc.is_in(target, source))))
    parts = ids.stripped(pc.list_flatten(pc.split_pattern_regex(cells, SEPARATOR)))
    known = flags(pc.is_in(parts, pa.concat_arrays([source, target]))).any()
    most = pc.max(pc.count_substring_regex(source, SEPARATOR)).as_py()
    longer = (numbers(pc.count_substring_regex(cells, SEPARATOR)) > most).any()
    if len(cells) and (known or longer or 4 * matches(source, SEPARATOR).sum() < parted.sum()):
        is_sure = not most and (known or matches(parts, r"@|^\+?\d{5}").all())
        yield Finding(
            "lists",
            f"targets such as {cells[0].as_py()[:60]!r} look like lists, and each was read as one node",
            [Choice({"split_targets": True}, "if they are lists")],
            Grounds.SURE if is_sure else Grounds.OPEN,
            Warns.ALWAYS,
        )


def spellings(trial: Trial) -> Iterator[Finding]:
    if trial.reading.trust_ids or trial.reading.phone_region:
        return
    if pairs := phone_numbers.spelt_twice(trial.ids.bare):
        regions, nodes = phone_numbers.regions_of(pairs[0]), len(trial.ids.bare)
        left = {region: len(trial.retried({"phone_region": region}).ids.bare) for region in regions}
        regions = [region for region in regions if left[region] == min(left.values()) < nodes] or regions
        yield Finding(
            "spellings",
            "{!r} and {!r} look like one phone number, and were read as two nodes".format(*pairs[0]),
            [Choice({"phone_region": region}, "if they are dialled there") for region in regions],
            Grounds.SURE if len(regions) == 1 else Grounds.OPEN,
            Warns.ALWAYS,
        )


def odd_ids(trial: Trial) -> Iterator[Finding]:
    """Ids that were kept as written, but may mean something else."""
    reading, nodes = trial.reading, trial.ids.bare
    if reading.trust_ids:
        return
    is_whole = trial.run or trial.bench.excerpt.is_whole
    if is_whole and len((trial.run or trial.file).inputs.ignored) and not trial.counts["ignored"]:
        remedy = "write ids as in the data"
        yield Finding("ignore-node", "--ignore-node matched no event", warns=Warns.ALWAYS, remedy=remedy)
    if nodes.type != ids.TEXT:
        return
    warned = _PLACEHOLDERS + (_WITHHELD if layout_of(reading).may_lack else [])
    for name in nodes.filter(pc.is_in(nodes, pa.array(warned + _WITHHELD + _ALSO_WITHHELD, nodes.type))).to_pylist():
        yield Finding(
            "placeholder",
            f"{name} was read as a node",
            [Choice({"ignore_node": (name,)}, "if it means unknown")],
            Grounds.SURE if name in warned and name != "NA" else Grounds.LIKELY,
            Warns.ALWAYS if name in warned else Warns.NEVER,
            subject=name,
        )
    for pattern, remedy in _ODD.items():
        odd = pc.and_not(pc.match_substring_regex(nodes, pattern), pc.is_in(nodes, pa.array(warned, nodes.type)))
        for name in nodes.filter(odd)[:1].to_pylist():
            evidence = f"{name!r} was read as a node"
            yield Finding("odd-ids", evidence, warns=Warns.ALWAYS, subject=pattern, remedy=remedy)


def busy(trial: Trial) -> Iterator[Finding]:
    nodes, counts, events = trial.ids.nodes, trial.ids.counts, len(trial.ids.parties[0])
    busiest = np.flatnonzero(counts >= max(events / 20, 30))
    if trial.reading.trust_ids or not len(busiest) or len(counts) <= 20:
        return
    hubs = [
        at for at in busiest[np.argsort(-counts[busiest], kind="stable")] if counts[at] >= 10 * np.sort(counts)[-10]
    ]
    # Nodes that between them are in every event are those whose log it is.
    among = (pc.is_in(party, nodes.take(column(busiest))) for party in trial.ids.named)
    if not hubs or flags(pc.or_(*among)).mean() >= 0.97:
        return
    subscribers = _subscribers(trial) | set(_PLACEHOLDERS)
    for at in hubs:
        if (name := str(nodes[at].as_py())) not in subscribers:
            evidence = f"node {name} is in {counts[at] / events:.0%} of the events"
            choices = [Choice({"ignore_node": (name,)}, "if it is voicemail or a placeholder")]
            yield Finding("busy-node", evidence, choices, warns=Warns.ALWAYS, subject=name)


def _subscribers(trial: Trial) -> set[str]:
    """The nodes whose own logs these are, and which are rightly busy."""
    inputs, names = (trial.run or trial.file).inputs, []
    if trial.reading.direction and trial.files and (source := trial.column("source")):
        names += pc.unique(source.cells).to_pylist()
    if FILE_NAME in (trial.reading.source, trial.reading.target):
        names += [source.partition[FILE_NAME] for source in inputs.sources]
    return set(as_in_events(pa.array(names, pa.string()), inputs.reading)[0].to_pylist()) if names else set()


def two_kinds(trial: Trial) -> Iterator[Finding]:
    """Users and items may each be numbered from 0. Then user 5 is not item 5."""
    source, target, calls = trial.column("source"), trial.column("target"), trial.calls
    if trial.is_bipartite or not source or not target or not np.isin(calls.source, calls.target).any():
        return
    choices = [Choice({"bipartite": True}, "if they are numbered apart")]
    if bool(source.words & vocabulary.THING) != bool(target.words & vocabulary.THING):
        evidence = f"{source} and {target} are named for different things, but share ids"
        yield Finding("bipartite", evidence, choices, Grounds.LIKELY)
        return
    links = np.unique(calls.link)
    answered = np.isin(links, calls.reverse_link).mean()
    chance = np.isin(links, np.roll(calls.target, len(calls) // 2) << 32 | calls.source).mean()
    from_zero = all(column.numbers is not None and np.nanmin(column.numbers) <= 1 for column in (source, target))
    if (
        from_zero
        and not parties.are_named_alike(source, target)
        and len(links) >= 50
        and answered <= 1.5 * chance < 0.3
    ):
        evidence = "sources and targets are both numbered from the start, and links are answered only by chance"
        yield Finding("bipartite", evidence, choices)
