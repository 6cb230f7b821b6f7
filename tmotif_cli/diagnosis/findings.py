"""What a sign finds, and the flags that could answer it."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple

from tmotif_cli.options.declare import flag
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.spans import SECOND

Flags = Mapping[str, Any]
"""Options of `Reading` by name. None leaves one out, and a tuple adds to one that is repeatable."""


class Choice(NamedTuple):
    flags: Flags
    meaning: str = ""
    """When it is the right one, such as "if the day is first"."""


class Grounds(Enum):
    """How far the evidence speaks for the first choice."""

    SURE = auto()
    """It is taken."""
    LIKELY = auto()
    """It is taken, and the user is asked too."""
    OPEN = auto()
    """The user is asked."""


class Warns(Enum):
    """Whether commands other than `inspect` warn of a finding, so that it fails `--strict`."""

    NEVER = auto()
    IF_IT_MATTERS = auto()
    """Only if the first choice gives other events."""
    ALWAYS = auto()
    STOPS = auto()
    """It is an error even without `--strict`."""


@dataclass(frozen=True)
class Finding:
    name: str
    """One of `options.doubts.DOUBTS`."""
    evidence: str
    choices: Sequence[Choice] = ()
    grounds: Grounds = Grounds.OPEN
    warns: Warns = Warns.NEVER
    subject: str = ""
    """Tells findings of one name apart, such as two busy nodes."""
    remedy: str = ""
    """What to do that is no option of reading, and so cannot be tried."""

    @property
    def key(self) -> tuple[str, str]:
        return self.name, self.subject


def accepting(name: str, meaning: str = "") -> Choice:
    return Choice({"accept": (name,)}, meaning)


def with_flags(reading: Reading, flags: Flags) -> Reading:
    def value(name: str, new: Any) -> Any:
        if new is None:
            return getattr(Reading, name)
        return (*getattr(reading, name), *new) if isinstance(new, tuple) else new

    return replace(reading, **{name: value(name, new) for name, new in flags.items()})


def flags_between(before: Reading, after: Reading) -> Flags:
    """What `with_flags` needs to make one reading of the other."""
    flags: dict[str, Any] = {}
    for name in Reading.options():
        old, new = getattr(before, name), getattr(after, name)
        if new != old and new == getattr(Reading, name):
            flags[name] = None
        elif new != old:
            flags[name] = tuple(item for item in new if item not in old) if isinstance(new, tuple) else new
    return flags


def as_keywords(flags: Flags) -> dict[str, Any]:
    """The values as the API and a settings file take them."""

    def value(name: str, held: Any) -> Any:
        if name == "merge" and held is not None:
            return held / SECOND if held % SECOND else held // SECOND
        return list(held) if isinstance(held, tuple) else held

    return {name: value(name, held) for name, held in flags.items()}


def as_arguments(flags: Flags) -> Iterator[str]:
    """The words of a command line, without the flags that are to be left out."""
    for name, value in as_keywords(flags).items():
        if value is True:
            yield flag(name)
        elif value is not None:
            for item in value if isinstance(value, list) else [value]:
                yield from (flag(name), str(item))


def spelt(flags: Flags, for_python: bool) -> str:
    """The flags as a user would type them."""
    if for_python:
        values = {name: v[0] if isinstance(v, list) and len(v) == 1 else v for name, v in as_keywords(flags).items()}
        return ", ".join(f"{name}={value!r}" for name, value in values.items())
    added, removed = shlex.join(as_arguments(flags)), " and ".join(flag(name) for name in flags if flags[name] is None)
    return f"{added} in place of {removed}" if added and removed else added or f"no {removed}"
