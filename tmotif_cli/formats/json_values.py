"""JSON objects as columns. Numbers are read as text, exactly as written."""

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa

from tmotif_cli.errors import TmotifError
from tmotif_cli.formats.limits import MAX_COLUMNS, check_columns
from tmotif_cli.formats.raw import Path, RawBatch, RawTable
from tmotif_cli.formats.sources import Source

AS_TEXT = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda word: None if word == "NaN" else word)
NOT_PLAIN = "the line is not a JSON object with plain values"
DEEPEST = 100

_MOST_FIELDS = 300
"""An object with more keys is a directory of things, each under its id, and would bring new ones without end."""

Object = dict[str, Any]


def not_records(name: str) -> TmotifError:
    return TmotifError(
        f"{name} is JSON, but not an array of objects or one object a line; "
        "it may be truncated, or need converting with jq"
    )


class Shape:
    """The keys that objects were seen to have, at any depth."""

    def __init__(self, objects: Iterable[Object] = ()) -> None:
        self.keys: dict[Path, dict[str, None]] = {(): {}}
        """Those of the object at each path."""
        self._fields = 0
        for item in objects:
            self.learn(item)

    def is_full(self, path: Path) -> bool:
        """Whether no more is learnt of the object at a path."""
        many = len(self.keys.get(path, ())) >= _MOST_FIELDS or self._fields >= MAX_COLUMNS
        return bool(path) and (many or len(path) >= DEEPEST)

    def learn(self, item: Object, path: Path = ()) -> bool:
        """Says whether the object had a new key."""
        known = self.keys.setdefault(path, {})
        grew = not item.keys() <= known.keys() and not self.is_full(path)
        if grew:
            self._fields += len(item.keys() - known.keys()) if path else 0
            known.update(dict.fromkeys(item))
        if dict in map(type, item.values()) and len(path) < DEEPEST:
            for key, value in item.items():
                if isinstance(value, dict) and key in known:
                    grew |= self.learn(value, (*path, key))
        return grew

    def leaves(self, path: Path = ()) -> Iterator[Path]:
        for key in self.keys[path]:
            inner = (*path, key)
            yield from self.leaves(inner) if self.keys.get(inner) else [inner]


class ObjectTable(RawTable):
    """A table whose rows are JSON objects."""

    format = "JSON"

    def __init__(self, source: Source, head: list[Object], shape: Shape, rest: Iterable[Object]) -> None:
        """`shape` is that of `head`. Any row of the `rest` may bring a new key, and then joins the sample."""
        self._head = head
        self._with_new_fields: list[Object] = []
        keys = shape.keys[()]
        check_columns(source.name, len(keys))
        for item in rest:
            before = len(keys)
            if shape.learn(item):
                check_columns(source.name, len(keys))
                (self._head if len(keys) > before else self._with_new_fields).append(item)
        super().__init__(source, list(keys), (path for path in shape.leaves() if len(path) > 1))

    def _sample(self, column: int) -> pa.Array:
        path = self._path(column)
        return _column(values_at(self._head + self._with_new_fields if len(path) > 1 else self._head, path))


def values_at(objects: Sequence[Any], path: Path) -> list[Any]:
    for key in path:
        objects = [item.get(key) if isinstance(item, dict) else None for item in objects]
    return list(objects)


def is_plain(value: Any) -> bool:
    if isinstance(value, list):
        return not any(isinstance(item, list | dict) for item in value)
    return not isinstance(value, dict)


def _text(value: Any) -> str | None:
    return value if value is None or isinstance(value, str) else json.dumps(value)


def _texts(value: Any) -> list[str | None] | None:
    if value is None:
        return None
    return list(map(_text, value)) if isinstance(value, list) else [_text(value)]


def _is_text(values: list[Any]) -> bool:
    return set(map(type, values)) <= {str, type(None)}


def _column(values: list[Any]) -> pa.Array:
    """Text, or lists of text if any value is a list."""
    if list in map(type, values):
        return pa.array(list(map(_texts, values)), pa.list_(pa.string()))
    return pa.array(values if _is_text(values) else list(map(_text, values)), pa.string())


def raw_batch_of(objects: Sequence[Object | None], rows: np.ndarray, paths: list[Path]) -> RawBatch:
    """A row is broken if it is no object, or if a value that is asked for is not plain."""
    columns = [values_at(objects, path) for path in paths]
    sound = np.array([item is not None for item in objects], bool)
    for values in columns:
        if not _is_text(values):
            sound &= np.array(list(map(is_plain, values)), bool)
    kept = sound.tolist()
    broken = [(row, NOT_PLAIN) for row in rows[~sound].tolist()]
    return RawBatch([_column(list(compress(values, kept))) for values in columns], rows[sound], broken)


def excerpt_of(objects: Sequence[Object | None], rows: np.ndarray, paths: list[Path]) -> RawBatch:
    """Here a value that is not plain is a null."""
    sound = raw_batch_of(objects, rows, [])
    kept = [item for item in objects if item is not None]
    return sound._replace(columns=[_plain_column(values_at(kept, path)) for path in paths])


def _plain_column(values: list[Any]) -> pa.Array:
    if not _is_text(values) and not all(map(is_plain, values)):
        values = [value if is_plain(value) else None for value in values]
        if all(value in (None, []) for value in values):
            return pa.nulls(len(values))
    try:
        return _column(values)
    except UnicodeError:  # JSON can spell half a character.
        return pa.nulls(len(values))
