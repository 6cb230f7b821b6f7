"""Signs in what was noticed while the files were read, and in what their headers declare."""

from collections.abc import Iterator

from tmotif_cli.diagnosis.findings import Choice, Finding, Grounds, Warns, accepting
from tmotif_cli.diagnosis.trial import Trial
from tmotif_cli.events.columns import konect_header


def noticed(trial: Trial) -> Iterator[Finding]:
    """One with no choices does not change which events there are, so `inspect` accepts it."""
    for name, evidence, remedy, flags in dict.fromkeys(trial.summary.noticed):
        if name != "duration-unit":
            choices = [Choice(dict([pair]), f"if that is the {pair[0]}") for pair in flags] or [accepting(name)]
            grounds = Grounds.LIKELY if flags else Grounds.SURE
            yield Finding(name, evidence, choices, grounds, Warns.ALWAYS, evidence, remedy)


def konect(trial: Trial) -> Iterator[Finding]:
    reading, kinds = trial.reading, {word for file in trial.files for word in konect_header(file.table)[:1]}
    if "bip" in kinds and not trial.is_bipartite:
        evidence = "a header says bip, so sources and targets are numbered apart"
        yield Finding("bipartite", evidence, [Choice({"bipartite": True})], Grounds.SURE, Warns.ALWAYS)
    if "sym" in kinds and reading.uses_directions:
        evidence = "the header says sym, so the order of the two nodes means nothing"
        warns = Warns.NEVER if reading.names_parties else Warns.ALWAYS
        yield Finding("symmetric", evidence, warns=warns, remedy="count with --undirected")
    tested = [test.column.lower() for file in trial.files[:1] for test in file.columns.conditions.values()]
    if trial.counts["removals"] and {"weight", "3", "column 3"}.isdisjoint(tested):
        evidence = f"rows that remove a link (weight -1) were counted as events, {trial.counts['removals']:,} in all"
        yield Finding("removals", evidence, [Choice({"where": ("weight>0",)})], Grounds.SURE, Warns.ALWAYS)
