"""The words that say whether a subscriber made a call or got it."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from tmotif_cli.cells import values
from tmotif_cli.cells.names import simplify

UNKNOWN, INCOMING, OUTGOING, BOTH = range(4)

_WORDS = {
    **dict.fromkeys("in incoming inbound received mt mtc smt terminating".split(), INCOMING),
    **dict.fromkeys("out outgoing outbound sent dialed dialled mo moc smo originating".split(), OUTGOING),
}
_TRUE, _FALSE = ("true", "t", "yes", "y", "1"), ("false", "f", "no", "n", "0")


def said_by(text: str) -> int:
    words = {simplify(text), *re.split(r"[\W_]+", text.casefold())}
    # Where a mark splits a word, as in "in-coming", the whole decides.
    said = _WORDS.get(simplify(text)) or sum({_WORDS.get(word, UNKNOWN) for word in words})
    return said or (INCOMING if "missed" in words else UNKNOWN)


def said_by_name(name: str) -> int:
    """What true means in a column with a name such as `is_outgoing` or `isIncoming`."""
    return said_by(name) or said_by(re.sub(r"(?<=[a-z])(?=[A-Z])|^is", " ", name))


@dataclass(frozen=True)
class DirectionParser:
    if_true: int = UNKNOWN
    incoming: tuple[str, ...] = ()
    """If there are any, these values are incoming and all others outgoing."""

    def of_value(self, text: str) -> int:
        if self.if_true in (INCOMING, OUTGOING) and text.casefold() in _TRUE + _FALSE:
            return self.if_true if text.casefold() in _TRUE else BOTH - self.if_true
        return said_by(text)

    def parse(self, array: pa.Array) -> np.ndarray:
        labels, codes = values.labelled(array)
        if self.incoming:
            said = np.where(values.is_among(labels, self.incoming), INCOMING, OUTGOING)
        else:
            said = np.array([self.of_value(label) for label in labels.to_pylist()])
        return said.astype(np.uint8).take(codes)
