"""How an option is declared: as a field of a group, with its kind of value, default, check and help."""

import os
import reprlib
from collections.abc import Callable, Hashable
from dataclasses import MISSING, dataclass, field, fields
from numbers import Integral, Real
from typing import Any, NamedTuple, Self

from tmotif_cli.errors import UsageError
from tmotif_cli.options.spans import parse_span, span_of


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def as_argument(path: str) -> str:
    """A file's name as a command line must have it, so that it is not taken for a flag."""
    return f"./{path}" if path.startswith("-") and path != "-" else path


def several(value: Any) -> tuple:
    """One value, or any sequence of them, as a tuple."""
    if hasattr(value, "__array__") and not hasattr(value, "columns"):
        array = value.__array__()
        # numpy would give nanoseconds as bare integers.
        value = (array.astype("timedelta64[us]") if array.dtype.kind == "m" else array).tolist()
    return tuple(value) if isinstance(value, list | tuple | range | set | frozenset) else (value,)


class _WrongType(TypeError):
    """Its message is what was expected."""


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Real | os.PathLike):
        raise _WrongType("text")
    return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)


def _listed(value: Any) -> str:
    """Text, or a list that stands for its items with commas between them."""
    return ",".join(map(_text, value)) if isinstance(value, list | tuple) else _text(value)


def _whole(value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise _WrongType("a whole number")
    return int(value)


def _number(value: Any) -> Real:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise _WrongType("a number")
    return value


def _truth(value: Any) -> bool:
    if not (isinstance(value, Hashable) and value in {True, False}):
        raise _WrongType("True or False")
    return bool(value)


_FROM_PYTHON: dict[Any, Callable[[Any], Any]] = {int: _whole, float: _number}


class Value(NamedTuple):
    """A kind of value, and how it is read from each side."""

    metavar: str
    from_text: Callable[[str], Any] = str
    from_python: Callable[[Any], Any] | None = None
    """Without one, a keyword takes the type that `from_text` gives."""
    repeatable: bool = False


def texts(metavar: str) -> Value:
    """A flag that may be repeated, and a keyword that takes one value or several."""
    return Value(metavar, str, lambda value: tuple(map(_text, several(value))), repeatable=True)


def one_of(*choices: str) -> "OneOf":
    return OneOf(choices)


class OneOf(NamedTuple):
    choices: tuple[str, ...]


SWITCH = Value("", str, _truth)
COLUMN = Value("COLUMN")
FILE = Value("FILE", str, lambda path_or_table: path_or_table)
DIRECTORY = Value("DIR", str, os.fspath)
WHOLE = Value("N", int)
NUMBER = Value("N", float)
SPAN = Value("SPAN", parse_span, span_of)
SPANS = Value(
    "SPAN[,...]",
    lambda text: tuple(map(parse_span, text.split(","))),
    lambda value: tuple(map(span_of, several(value))),
)


class Option(NamedTuple):
    value: Value | OneOf
    help: str
    heading: str = "Options"
    shown: str | None = None
    """The default, as the help words it."""
    least: int | None = None
    """Makes the value a whole number of at least this."""
    short: str | None = None

    def from_python(self, name: str, given: Any) -> Any:
        """A keyword's value as the group holds it."""
        try:
            value = self._converted(given)
        except UsageError as error:
            raise UsageError(f"{flag(name)}: {error}") from None
        except (TypeError, ValueError, ArithmeticError) as error:
            shown = " ".join(reprlib.repr(given).split())
            problem = f"must be {error}, not {shown}" if isinstance(error, _WrongType) else f"cannot be {shown}"
            raise UsageError(f"{flag(name)} {problem}") from None
        self.check(name, value)
        return value

    def _converted(self, given: Any) -> Any:
        if isinstance(self.value, OneOf):
            return _text(given)
        convert, parse = self.value.from_python or _FROM_PYTHON.get(self.value.from_text), self.value.from_text
        return convert(given) if convert else parse(_listed(given))

    def check(self, name: str, given: Any) -> None:
        if isinstance(self.value, OneOf) and given not in self.value.choices:
            raise UsageError(f"{flag(name)} must be one of {', '.join(self.value.choices)}, not {given!r}")
        if self.least is not None and (not isinstance(given, int) or given < self.least):
            raise UsageError(f"{flag(name)} must be a whole number of at least {self.least}, not {given!r}")


def option(value: Value | OneOf, help: str, heading: str = "Options", default: Any = None, **details: Any) -> Any:
    """A field of a group. `details` are the other fields of `Option`."""
    if value is SWITCH:
        default = False
    elif isinstance(value, Value) and value.repeatable:
        default = ()
    elif default is not None and default is not MISSING:
        details.setdefault("shown", str(default))
    return field(default=default, metadata={"option": Option(value, help, heading, **details)})


@dataclass(frozen=True)
class Group:
    """Options that belong together, and are checked together."""

    def __post_init__(self) -> None:
        for name, declared in self.options().items():
            if getattr(self, name) is not None:
                declared.check(name, getattr(self, name))
        self._check()

    def _check(self) -> None:
        """Refuse options that contradict each other."""

    @classmethod
    def options(cls) -> dict[str, Option]:
        return {field.name: field.metadata["option"] for field in fields(cls) if field.metadata}

    @classmethod
    def take(cls, values: dict[str, Any]) -> Self:
        """Build the group from the values that belong to it, removing them. None means the default."""
        taken = {field.name: values.pop(field.name, None) for field in fields(cls)}
        return cls(**{name: value for name, value in taken.items() if value is not None})
