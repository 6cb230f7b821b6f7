"""From a reading that may be wrong to one that the rows bear out, a finding at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

from tmotif_cli.diagnosis.findings import Choice, Finding, Flags, Grounds, Warns, flags_between, with_flags
from tmotif_cli.diagnosis.mending import mend
from tmotif_cli.diagnosis.signs import findings
from tmotif_cli.diagnosis.trial import Trial
from tmotif_cli.options.reading import Reading

_MOST_STEPS = 100


class SearchStep(NamedTuple):
    finding: Finding
    before: Reading
    choices: list[Choice]
    """Those that were tried, each on top of the reading before, and that helped."""
    is_needed: bool
    """Whether the rows cannot be read at all without one of them."""

    @property
    def flags(self) -> Flags:
        return self.choices[0].flags if self.choices else {}


@dataclass
class Diagnosis:
    given: Reading
    trial: Trial
    """The last. It has an error if no flag can make the rows readable."""
    settings: Reading
    """What was given, with all that was settled and each likely answer. Unlike the trial, it holds no mere guess."""
    settled: list[SearchStep] = field(default_factory=list)
    questions: list[SearchStep] = field(default_factory=list)
    assumed: list[SearchStep] = field(default_factory=list)
    """The questions whose first choice is among the settings."""
    steps: list[SearchStep] = field(default_factory=list)
    """Both kinds, in order."""
    obstacle: str = ""
    """Why no flag can make the rows readable, if more is known of that than the error says."""


def diagnose(start: Trial, keep_given: bool, elsewhere: Sequence[Finding] = ()) -> Diagnosis:
    """With `keep_given`, a change to an option that was given is only asked about.

    `elsewhere` are findings from other rows than the excerpt's, whose choices are to be tried too.
    """
    found = Diagnosis(start.reading, start, start.reading)
    seen: set[tuple[str, str]] = set()
    for _ in range(_MOST_STEPS):
        trial, asked = found.trial, {step.finding.key for step in found.questions}
        finding = next((new for new in chain(_findings(trial), elsewhere) if new.key not in seen | asked), None)
        if finding is None:
            break
        step = SearchStep(finding, trial.reading, list(_helpful(trial, finding)), trial.error is not None)
        if step.is_needed and not step.choices:
            found.obstacle = found.obstacle or ("" if finding.choices else finding.evidence)
            seen.add(finding.key)
        elif _take(found, step, keep_given and _overrides(step.flags, found.given)):
            seen.add(finding.key)
    _ask_what_came_back(found)
    return found


def _findings(trial: Trial) -> Iterator[Finding]:
    yield from findings(trial)
    if finding := mend(trial):
        yield finding


def _helpful(trial: Trial, finding: Finding) -> Iterator[Choice]:
    """The choices with which the finding goes away, and no more rows are lost."""
    for choice in finding.choices:
        tried = trial.retried(choice.flags)
        if trial.error:
            helps = str(tried.error) != str(trial.error) and (not tried.error or _can_go_on(tried))
        else:
            tried = _made_readable(tried, choice.flags)
            helps = not tried.error and tried.counts["bad_rows"] <= trial.counts["bad_rows"]
            helps = helps and all(other.key != finding.key for other in findings(tried))
        if helps:
            yield choice._replace(flags=flags_between(trial.reading, tried.reading))
            if finding.grounds is Grounds.SURE:
                return


def _can_go_on(trial: Trial) -> bool:
    finding = mend(trial)
    return bool(finding and finding.choices)


def _made_readable(trial: Trial, chosen: Flags) -> Trial:
    """A column that was not read before may need a format of its own, unless that undoes what was `chosen`."""
    finding = mend(trial)
    if finding and finding.grounds is Grounds.SURE and finding.name in ("time-format", "duration-unit"):
        return trial if chosen.keys() & finding.choices[0].flags else trial.retried(finding.choices[0].flags)
    return trial


def _overrides(flags: Flags, given: Reading) -> bool:
    chosen = flags_between(Reading(), given)
    return any(name in chosen and not isinstance(value, tuple) for name, value in flags.items())


def _take(found: Diagnosis, step: SearchStep, overrides: bool) -> bool:
    """Whether the search goes on from its first choice. Questions that changed nothing are then judged afresh."""
    finding = step.finding
    is_possible = not overrides and bool(step.choices or not finding.choices)
    is_taken = is_possible and finding.grounds is not Grounds.OPEN
    is_settled = is_taken and (finding.grounds is Grounds.SURE or finding.name in found.given.accept)
    if is_taken or step.is_needed:
        found.trial = found.trial.retried(step.flags)
        found.questions = [asked for asked in found.questions if asked.is_needed or asked in found.assumed]
    if is_taken:
        found.settings = with_flags(found.settings, step.flags)
        found.assumed += [] if is_settled else [step]
    found.steps.append(step)
    (found.settled if is_settled else found.questions).append(step)
    return is_taken or step.is_needed


def _ask_what_came_back(found: Diagnosis) -> None:
    """A later step can bring back a doubt that was settled."""
    asked = {step.finding.key for step in found.questions}
    for finding in findings(found.trial):
        if finding.key not in asked and finding.warns is not Warns.NEVER and not found.trial.error:
            found.questions.append(
                SearchStep(finding, found.trial.reading, list(_helpful(found.trial, finding)), False)
            )
