"""Putting a diagnosis into the one line of an error or a warning."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from tmotif_cli.diagnosis.findings import Choice, Finding, Flags, accepting, flags_between, spelt, with_flags
from tmotif_cli.diagnosis.opening import first_trial
from tmotif_cli.diagnosis.search import Diagnosis, SearchStep, diagnose
from tmotif_cli.diagnosis.signs import doubts
from tmotif_cli.diagnosis.trial import Trial
from tmotif_cli.errors import ReadingError, TmotifError
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.runtime.context import Context

_SEE = "'tmotif inspect' shows how the file is read"
_SEE_ALL = "'tmotif inspect' shows all that the file needs"
_MOST_REASONS = 2
_DEFAULTS = ({"overlaps": "drop"}, {"time_unit": "s"})


def answers(step: SearchStep) -> list[Choice]:
    """The choices of an open question. Unless the file cannot be read so, one is to change nothing."""
    is_offered = step.is_needed or any("accept" in flags or flags in _DEFAULTS for flags, _ in step.choices)
    return [*step.choices, *([] if is_offered else [accepting(step.finding.name, "to read it as it is")])]


def asked(step: SearchStep, for_python: bool, earlier: Flags | None = None) -> str:
    """A question's choices, and the `earlier` flags that each was tried with."""
    choices = answers(step)
    earlier = earlier or {}
    replaced = {name for flags, _ in choices for name, value in flags.items() if not isinstance(value, tuple)}
    common = {name: value for name, value in earlier.items() if name not in replaced}
    rest = {name: value for name, value in earlier.items() if name in replaced}
    worded = ", or ".join(f"{spelt({**rest, **flags}, for_python)} {meaning}".strip() for flags, meaning in choices)
    advice = f"give {spelt(common, for_python)}, and with that {worded}" if common else f"give {worded}"
    return "; ".join(filter(None, [step.finding.remedy, advice]))


def refusal(found: Diagnosis) -> TmotifError:
    """The error for input that no flag can read."""
    error = found.trial.error
    assert error
    if found.obstacle and isinstance(error, ReadingError):
        remedy = f"; if that is wrong, {error.remedy}" if error.about == "columns" else ""
        return TmotifError(f"{error.cause}; {found.obstacle}{remedy}")
    return error


def for_error(error: ReadingError, inputs: Inputs, context: Context) -> TmotifError:
    try:
        start = first_trial(inputs.sources, replace(inputs.reading, strict=False), context)
    except TmotifError:
        return error
    found = diagnose(start, keep_given=False)
    if found.trial.error and found.obstacle:
        return refusal(found)
    if found.trial.error or not start.error:
        return TmotifError(f"{error}; {_SEE}")
    first = next(step for step in found.steps if step.is_needed)
    return TmotifError(f"{error.cause}; {_advice(found, first.finding, error.cause, context.for_python)}")


def for_doubts(found: Sequence[Finding], sample: Trial, context: Context) -> Iterator[tuple[Finding, str]]:
    """Each doubt with its warning."""
    shown = {doubt.key for doubt in doubts(sample)}
    elsewhere = [doubt for doubt in found if doubt.key not in shown]
    diagnosis = diagnose(sample, False, elsewhere)
    for doubt in found:
        advice = _advice(diagnosis, doubt, doubt.evidence, context.for_python)
        accept = spelt({"accept": (doubt.name,)}, context.for_python)
        parts = [doubt.evidence, advice, "" if accept in advice else f"{accept} reads it as it is"]
        yield doubt, "; ".join(filter(None, parts))


def _advice(found: Diagnosis, about: Finding, said: str, for_python: bool) -> str:
    """Every flag that the file needs. Where that depends on an answer, the question, and where to find the rest."""
    own = next((step for step in (*found.questions, *found.settled) if step.finding.key == about.key), None)
    if not found.questions:
        return _all_flags(found, said, for_python) or about.remedy or ("" if own else _SEE)
    step = own if own in found.questions else found.questions[0]
    assert step
    if own in found.settled and not step.is_needed and step in found.steps[: found.steps.index(own)]:
        # That question's choices were tried without the remedy for this doubt, so they are not offered beside it.
        parts = [_all_flags(found, said, for_python) or about.remedy, f"also, {step.finding.evidence}", _SEE_ALL]
        return "; ".join(filter(None, parts))
    is_said = step.finding.evidence.startswith(said) if step.is_needed else step is own
    is_all = len(found.questions) == 1 and found.trial.reading in (step.before, with_flags(step.before, step.flags))
    question = asked(step, for_python, flags_between(found.given, step.before))
    return "; ".join(filter(None, ["" if is_said else step.finding.evidence, question, "" if is_all else _SEE_ALL]))


def _all_flags(found: Diagnosis, said: str, for_python: bool) -> str:
    """With the reasons that were not `said` yet. The choice of columns shows in the flags, and needs none."""
    flags = flags_between(found.given, found.settings)
    if flags.keys() <= {"accept"}:
        return ""
    later = [step for step in found.settled if step.flags.keys() - {"accept"} and step.finding.name != "parties"]
    reasons = [step.finding.evidence for step in later if not step.finding.evidence.startswith(said[:40])]
    return "; ".join([*reasons[:_MOST_REASONS], f"give {spelt(flags, for_python)}"])
