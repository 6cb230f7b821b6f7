"""JSON whose rows are not its lines: an array of objects, or envelopes that each hold one."""

import json
import re
import shlex
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from tmotif_cli.errors import TmotifError
from tmotif_cli.formats.json_values import (
    AS_TEXT,
    DEEPEST,
    Object,
    ObjectTable,
    Shape,
    excerpt_of,
    not_records,
    raw_batch_of,
)
from tmotif_cli.formats.limits import MAX_LINE_BYTES
from tmotif_cli.formats.raw import EXCERPT_BYTES, SAMPLE_ROWS, Hints, Path, Pending, RawBatch, Recognise
from tmotif_cli.formats.text import TextFile
from tmotif_cli.runtime import memory

_SPACE = re.compile(r"[\s\ufeff]*")
_PAGING = re.compile(r"(?i)pag(e|ing|ina)|cursor|^next|has_?more|^(offset|limit)$|^total_?(count|results|records)")
_LONGEST_WORD = 16
"""A number or a word such as -Infinity that ends this near the end of what was read may have been cut."""
_FIRST_OBJECTS, _MANY_ROWS, _MOST_KEYS = 20, 10, 100
_ROWS_AT_ONCE, _KEPT_TEXT = 1 << 14, 16 << 20
_NO_LIST = "this is no JSON object, or an envelope that lacks the list of rows"


class _Malformed(Exception):
    pass


class _TooLong(Exception):
    pass


class _Scanner:
    """Goes through JSON text of any length, a mark or a value at a time."""

    def __init__(self, text: TextFile, longest: int | None = None) -> None:
        self._parts, self._longest = text.parts(), longest
        self._text, self._at, self._passed = "", 0, 0

    @property
    def position(self) -> int:
        return self._passed + self._at

    def _read_more(self) -> bool:
        parts = [self._text[self._at :]]
        left, added = len(parts[0]), 0
        if self._longest and left > self._longest:
            raise _TooLong
        if left > MAX_LINE_BYTES:
            memory.require(24 * left, "reading a JSON value", "convert the rows to JSON Lines with jq -c")
        while added <= left and (part := next(self._parts, None)) is not None:
            parts.append(part)
            added += len(part)
        if added:
            self._text, self._at, self._passed = "".join(parts), 0, self.position
        return bool(added)

    def peek(self) -> str:
        """The next character that is no space, or nothing at the end."""
        while True:
            self._at = _SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
            if self._at < len(self._text) or not self._read_more():
                return self._text[self._at : self._at + 1]

    def take(self, marks: str) -> str:
        if not (mark := self.peek()) or mark not in marks:
            raise _Malformed
        self._at += 1
        return mark

    def value(self) -> Any:
        self.peek()
        while True:
            try:
                value, end = AS_TEXT.raw_decode(self._text, self._at)
            except json.JSONDecodeError as error:
                cut = error.pos + _LONGEST_WORD > len(self._text) or error.msg.startswith("Unterminated")
                if not (cut and self._read_more()):
                    raise _Malformed from None
            except RecursionError:
                raise _Malformed from None
            else:
                if end + _LONGEST_WORD < len(self._text) or not self._read_more():
                    self._at = end
                    return value

    def members(self, brackets: str) -> Iterator[None]:
        """Stops before each member of the array or object that comes next, which the caller must then take."""
        self.take(brackets[0])
        if self.peek() == brackets[1]:
            self.take(brackets[1])
            return
        yield
        while self.take("," + brackets[1]) == ",":
            yield


def has_envelopes(text: TextFile, recognise: Recognise) -> bool:
    """Whether the objects that a file starts with hold its rows, and are not themselves the rows."""
    scanner = _Scanner(text, MAX_LINE_BYTES)
    objects: list[Object] = []
    try:
        while scanner.peek() == "{" and len(objects) < _FIRST_OBJECTS and scanner.position < MAX_LINE_BYTES // 16:
            objects.append(scanner.value())
        alone = len(objects) == 1 and not scanner.peek()
    except _TooLong:
        if not objects:
            return True
        alone = False
    except _Malformed:
        alone = False
    values = [value for item in objects for value in _values(item)]
    lists = [value for _, value in values if _is_list_of_objects(value)]
    if not lists and not any(value == [] for _, value in values):
        return False
    outer, inner = _names(objects), _names([item for items in lists for item in items[:_MANY_ROWS]])
    if recognise(outer):
        # An envelope may say "from" and "to" of the period that it covers.
        return _has_all_columns(inner, recognise) and not _has_all_columns(outer, recognise)
    if lists and (alone or recognise(inner) or min(map(len, lists[:2])) >= _MANY_ROWS):
        return True
    plain = {path for path, value in values if value != [] and not _is_list_of_objects(value)}
    return len(plain) < 2 or any(map(_PAGING.search, outer))


def _values(item: Object, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    for key, value in item.items():
        if isinstance(value, dict) and len(path) < DEEPEST:
            yield from _values(value, (*path, key))
        else:
            yield (*path, key), value


def _is_list_of_objects(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _names(objects: list[Any]) -> list[str]:
    shape = Shape(item for item in objects if isinstance(item, dict))
    return [*shape.keys[()], *(".".join(path) for path in shape.leaves() if len(path) > 1)]


def _has_all_columns(names: list[str], recognise: Recognise) -> bool:
    """Two known names are enough to be recognised, so a row's three still are without any one of them."""
    spared = (names[:at] + names[at + 1 :] for at in range(min(len(names), _MOST_KEYS)))
    return recognise(names) and all(map(recognise, spared))


class _Rows:
    """One pass over the objects in a file's list. None stands for anything else in their place."""

    def __init__(self, text: TextFile) -> None:
        self._name, self.scanner = text.source.name, _Scanner(text)
        self._lists = Counter[Path]()
        """How many objects each has."""
        self._empty: set[Path] = set()

    def __iter__(self) -> Iterator[Object | None]:
        try:
            while self.scanner.peek():
                yield from self._document()
        except _Malformed:
            raise not_records(self._name) from None

    def _document(self) -> Iterator[Object | None]:
        self._empty.clear()
        found = False
        for path, item in self._items(()):
            self._lists[path] += 1
            found = True
            if len(self._lists) == 1:
                yield item if isinstance(item, dict) else None
        if len(self._lists) > 1:
            raise self._several_lists()
        if not found and not (self._empty & self._lists.keys() if self._lists else self._empty):
            if not self._lists:
                raise _Malformed
            yield None

    def _items(self, path: Path) -> Iterator[tuple[Path, Any]]:
        """Those of each list of objects in the next value."""
        scanner = self.scanner
        if scanner.peek() == "[":
            holds_objects = None
            for _ in scanner.members("[]"):
                item = scanner.value()
                if not path and not isinstance(item, dict):
                    raise _Malformed
                if holds_objects := isinstance(item, dict) if holds_objects is None else holds_objects:
                    yield path, item
            if holds_objects is None:
                self._empty.add(path)
        elif scanner.peek() == "{" and len(path) < DEEPEST:
            for _ in scanner.members("{}"):
                if scanner.peek() != '"':
                    raise _Malformed
                key = scanner.value()
                scanner.take(":")
                yield from self._items((*path, key))
        elif not path:
            raise _Malformed
        elif scanner.value() is None and path in self._lists:
            self._empty.add(path)

    def _several_lists(self) -> TmotifError:
        paths, ((longest, _),) = list(self._lists), self._lists.most_common(1)
        names = ", ".join(repr(".".join(path)[:80]) for path in paths[:10]) + (", …" if len(paths) > 10 else "")
        steps = (key if key.isascii() and key.isidentifier() else json.dumps(key) for key in longest)
        return TmotifError(
            f"{self._name} has several lists of objects: {names}; take out the one with the events, as in: "
            f"jq -c {shlex.quote('.' + '.'.join(steps) + '[]')} {shlex.quote(self._name)} > events.jsonl"
        )


class DocumentTable(ObjectTable):
    """A row's number is its place in the list, counted on from one envelope to the next."""

    def __init__(self, text: TextFile, hints: Hints) -> None:
        self._text = text
        self._kept: list[Object | None] | None = None
        """All the rows of a small file, which then need not be parsed again."""
        rows = iter(_Rows(text)) if hints.bounded else self._keeping()
        head = [item for item in islice(rows, SAMPLE_ROWS) if item is not None]
        super().__init__(text.source, head, Shape(head), () if hints.bounded else filter(None, rows))

    def _keeping(self) -> Iterator[Object | None]:
        reading, kept = _Rows(self._text), []
        for item in reading:
            if reading.scanner.position <= _KEPT_TEXT:
                kept.append(item)
            yield item
        self._kept = kept if reading.scanner.position <= _KEPT_TEXT else None

    def _raw_batches(self, columns: list[int], rows: int) -> Iterator[Pending]:
        paths = list(map(self._path, columns))
        reading, first, passed = _Rows(self._text), 1, 0
        items = iter(reading if self._kept is None else self._kept)
        # Only a plain file's size tells how far the reading has come.
        size = 0 if self.source.compression() else self.source.size or 0
        while part := list(islice(items, _ROWS_AT_ONCE)):
            position = size * (first - 1 + len(part)) // len(self._kept) if self._kept else reading.scanner.position
            yield Pending(partial(_numbered, raw_batch_of, part, first, paths), min(position, size) - passed)
            first, passed = first + len(part), min(position, size)

    def _excerpt(self, columns: list[int], rows: int) -> RawBatch:
        reading, part = _Rows(self._text), []
        for item in islice(reading if self._kept is None else self._kept, rows):
            part.append(item)
            if reading.scanner.position > EXCERPT_BYTES:
                break
        raw = _numbered(excerpt_of, part, 1, list(map(self._path, columns)))
        return raw._replace(is_cut=reading.scanner.position > EXCERPT_BYTES)


def _numbered(parse: Callable[..., RawBatch], items: list[Object | None], first: int, paths: list[Path]) -> RawBatch:
    raw = parse(items, first + np.arange(len(items)), paths)
    return raw._replace(broken=[(row, _NO_LIST if items[row - first] is None else why) for row, why in raw.broken])
