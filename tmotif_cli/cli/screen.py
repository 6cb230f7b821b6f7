"""Which of the user's own text a page may show: the names of files and columns, the values of options, and types."""

import re
from collections.abc import Callable, Collection, Iterable

WITHHELD = "WITHHELD"

_DATE = re.compile(r"(?<!\d)(19|20)\d\d[-_.]?(0[1-9]|1[0-2])([-_.]?[0-3]\d([-_T ]?(\d\d[-:]?){2,3})?)?(?!\d)")
_ADDRESS_OR_NUMBER = re.compile(r"\w@\w|\d([-. ()]{0,2}\d){6}")
_MOST_RUNS = 64
_SHORTEST_NAME, _SHORTEST_NUMBER = 3, 4
"""Shorter words equal some id by chance, as the 1 of `part-1.csv` or of a gender does."""


class Screen:
    """It passes only those of the `texts` in which no word is a node's id, an address or a long number.

    `nodes_among` tells which of some words in lower case are ids.
    """

    def __init__(self, texts: Iterable[str], nodes_among: Callable[[Collection[str]], set[str]]) -> None:
        words = {text: _words(text) for text in texts if not _ADDRESS_OR_NUMBER.search(_DATE.sub("_", text))}
        nodes = nodes_among(set().union(*words.values()))
        self._passed = {text for text in words if nodes.isdisjoint(words[text])}

    def passes(self, text: str) -> bool:
        return text in self._passed

    def __call__(self, text: str) -> str:
        return text if self.passes(text) else WITHHELD


def _words(text: str) -> set[str]:
    """Every stretch from the start of a run of letters or digits to the end of one, in lower case."""
    text = text.lower()
    runs = [found.span() for found in re.finditer(r"[^\W\d_]+|\d+|\S", text)]
    words = {text[first:stop] for at, (first, _) in enumerate(runs) for _, stop in runs[at : at + _MOST_RUNS]} | {text}
    return {word for word in words if len(word) >= (_SHORTEST_NUMBER if word.isdigit() else _SHORTEST_NAME)}
