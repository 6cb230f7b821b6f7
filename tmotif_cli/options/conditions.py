"""The tests of `--where`, as users write them."""

import re
from decimal import Decimal
from typing import NamedTuple

from tmotif_cli.errors import UsageError

PLAIN_NUMBER = r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?$"
_TEST = re.compile(r"(.+?)(!=|>=|<=|=|>|<)(.*)", re.DOTALL)


class Condition(NamedTuple):
    column: str
    operator: str
    values: tuple[str, ...] = ()
    """For `=` and `!=`."""
    bound: Decimal | None = None
    """For the other operators."""


def listed_values(text: str) -> tuple[str, ...]:
    # An argument that is not valid UTF-8 arrives with surrogates, which Arrow refuses.
    return tuple(value.strip() for value in text.encode(errors="replace").decode().split(","))


def parse_condition(text: str) -> Condition:
    match = _TEST.fullmatch(text)
    if not match or not match[1].strip():
        raise UsageError(
            f"--where takes COLUMN=A,B or COLUMN!=A,B, or COLUMN>N with >, >=, < or <=, not {text!r}; "
            "in a shell, put it in quotes"
        )
    column, operator, rest = map(str.strip, match.groups())
    if operator in ("=", "!="):
        return Condition(column, operator, listed_values(rest))
    if not re.match(PLAIN_NUMBER, rest):
        raise UsageError(f"--where {text!r} needs a number after {operator}; for times, give --since or --until")
    return Condition(column, operator, bound=Decimal(rest))
