"""How the report speaks of each reference model."""

from typing import NamedTuple


class ModelWords(NamedTuple):
    made: str
    """Ends the sentence "A reference has the same events, with ..."."""
    keeps: str
    evens_triangles: bool = False
    """Whether it makes all orders of a triangle's events equally likely."""


MODEL_WORDS = {
    "times": ModelWords("their times shuffled", "who calls whom and the daily rhythm", evens_triangles=True),
    "permutation": ModelWords("their times permuted", "who calls whom and the daily rhythm", evens_triangles=True),
    "link-shift": ModelWords(
        "the whole timeline of each link moved by its own amount",
        "who calls whom, and the bursts and call-backs on single links",
    ),
    "link-gaps": ModelWords(
        "the gaps on each link in a random order",
        "who calls whom, when each link is first and last used, and how long its gaps are",
    ),
}
