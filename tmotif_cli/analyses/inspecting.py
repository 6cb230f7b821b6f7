"""`inspect`: how a file should be read, and what its rows leave open."""

from collections.abc import Iterator
from dataclasses import replace

from tmotif_cli.diagnosis import advice
from tmotif_cli.diagnosis.opening import first_trial
from tmotif_cli.diagnosis.search import Diagnosis, diagnose
from tmotif_cli.errors import TmotifError
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.options.reading import Reading
from tmotif_cli.runtime.context import Context


def inspect(inputs: Inputs, reading: Reading, context: Context) -> Diagnosis:
    """`reading` is as the user gave it, without what the inputs imply."""
    found = diagnose(first_trial(inputs.sources, replace(reading, strict=False), context), keep_given=True)
    if found.trial.error:
        raise advice.refusal(found)
    for step in found.questions:
        if step.finding.name == "weight" and not step.choices:
            raise TmotifError(f"{step.finding.evidence}; {step.finding.remedy}")
    if reading.strict and found.questions:
        raise TmotifError(f"--strict: {'. Also: '.join(open_questions(found, context))}")
    return found


def open_questions(found: Diagnosis, context: Context) -> Iterator[str]:
    for step in found.questions:
        yield f"open question ({step.finding.name}): {step.finding.evidence}; {advice.asked(step, context.for_python)}"
