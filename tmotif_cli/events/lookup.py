"""Finding the column that a flag names, and saying what there is where it names none."""

from collections.abc import Mapping, Sequence

import pyarrow as pa

from tmotif_cli.cells import values
from tmotif_cli.cells.names import simplify
from tmotif_cli.errors import ReadingError, TmotifError
from tmotif_cli.formats.raw import RawTable
from tmotif_cli.runtime.arrays import matches

_MOST_LISTED = 40


class MissingColumn(ReadingError):
    """A file lacks a column that is needed. That stops the run only if every file does."""

    def __init__(self, cause: str, lack: str = "", remedy: str = "", about: str = "") -> None:
        super().__init__(cause, remedy, about)
        self.lack = lack
        """What the file has, as in "no column 'to' for --target"."""
        self.found = 0
        """How many of the file's columns had been given a role by then."""


def position(table: RawTable, name: str, option: str, other_names: Mapping[str, int] = {}) -> int:
    """The column with a name, or with a number counted from 1, or else the nested field with that path."""
    found = _matching(table.names, name) or [other_names[other] for other in other_names if _same(other, name)][:1]
    if not found and name.isdecimal() and 1 <= int(name) <= len(table.names):
        return int(name) - 1
    if len(found) > 1:
        raise ReadingError(
            f"{table.source.name} has several columns named {name!r}", f"give {option} its number", "columns"
        )
    found = found or [len(table.names) + at for at in _matching(table.fields, name)]
    if len(found) > 1:
        paths = _listing([table.all_names[at] for at in found])
        raise TmotifError(f"{table.source.name} has several fields like {name!r}; give {option} one of {paths}")
    if not found:
        lack = f"no column {name!r} for {option}"
        raise MissingColumn(f"{table.source.name} has {lack} {among(table, other_names)}", lack)
    return found[0]


def among(table: RawTable, other_names: Mapping[str, int] = {}) -> str:
    names = table.all_names
    if not table.has_header:
        known = {at: name for name, at in reversed(list(other_names.items()))}
        names = [known.get(at, name) for at, name in enumerate(names)]
    return f"among {_listing(names)}"


def refuse_objects(table: RawTable, name: str, sample: pa.Array) -> None:
    """Refuse a column of objects, and name its fields. A sample of JSON has objects as text, an excerpt as nulls."""
    if not (fields := [path for path in table.fields if path.startswith(f"{name}.")]):
        return
    written = values.is_text(sample) and len(sample) and matches(sample.drop_null(), r"^\{").all()
    if written or pa.types.is_struct(sample.type):
        remedy = f"name one of its fields: {_listing(fields)}"
        raise ReadingError(f"{table.source.name}, column {name!r} holds objects, not plain values", remedy, "columns")


def not_plain(file: str, name: str, role: str, kind: pa.DataType) -> ReadingError:
    lists = role == "target" and "list" in str(kind)
    remedy = "if those are lists of ids, give --split-targets" if lists else "choose another"
    return ReadingError(
        f"{file}, column {name!r} holds {kind}, not plain values", remedy, "lists" if lists else "columns"
    )


def _listing(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:_MOST_LISTED]) + ", …" * (len(names) > _MOST_LISTED)


def _same(one: str, other: str) -> bool:
    return simplify(one) == simplify(other)


def _matching(names: Sequence[str], wanted: str) -> list[int]:
    exact = [at for at, name in enumerate(names) if name == wanted]
    return exact or [at for at, name in enumerate(names) if _same(name, wanted)]
