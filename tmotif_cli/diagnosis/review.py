"""The errors and warnings about how the input was read, with advice that was tried."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from tmotif_cli.diagnosis.amount import account_for_amount
from tmotif_cli.diagnosis.findings import Finding, Warns
from tmotif_cli.diagnosis.measures import MOMENT
from tmotif_cli.diagnosis.signs import doubts
from tmotif_cli.diagnosis.trial import Bench, Trial
from tmotif_cli.errors import ReadingError, TmotifError
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.events.watch import Watch
from tmotif_cli.options.doubts import public_warning
from tmotif_cli.runtime.context import Context


@contextmanager
def reviewed(inputs: Inputs, context: Context) -> Iterator[Watch]:
    """Judge the reading that is done in the block. Under `--strict` a run stops here, so write nothing before."""
    watch = Watch()
    try:
        yield watch
    except ReadingError as error:
        from tmotif_cli.diagnosis import advice

        raise advice.for_error(error, inputs, context) from None
    summary, reading = context.summary, replace(inputs.reading, strict=False)
    summary.accepted = reading.accept
    sample = Bench(watch.excerpt, reading, context.resources).read(reading)
    run = replace(sample, summary=summary, run=watch)
    found = [doubt for doubt in doubts(run) if doubt.warns is not Warns.IF_IT_MATTERS or _matters(doubt, sample)]
    if found:
        from tmotif_cli.diagnosis import advice

        for doubt, message in advice.for_doubts(found, sample, context):
            if doubt.warns is Warns.STOPS:
                raise TmotifError(message)
            summary.doubt(doubt.name, message, public_warning(doubt.name))
    if inputs.reading.strict:
        summary.refuse_doubts()
    account_for_amount(inputs, summary)


def _matters(doubt: Finding, sample: Trial) -> bool:
    """Whether the remedy would give this command other events."""
    if not doubt.choices or (mended := sample.retried(doubt.choices[0].flags)).error:
        return True
    one, other = (trial.calls[~trial.overlapping] for trial in (sample, mended))
    if len(one) != len(other) or (np.abs(np.array([one.start - other.start, one.end - other.end])) > MOMENT).any():
        return True
    before, after = (trial.named_links(sample.reading.uses_directions) for trial in (sample, mended))
    return sorted(before) != sorted(after)
