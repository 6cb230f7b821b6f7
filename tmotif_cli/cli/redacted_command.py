"""What a report may say of how it was run: enough to run it again, with no node id and no path of this machine.

Nothing is shown unless it is known to be safe: an option's number or choice, or text that `Screen` passed.
"""

import os
import re
import shlex
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

from tmotif_cli.cli import flags
from tmotif_cli.cli.screen import WITHHELD, Screen
from tmotif_cli.errors import without_secrets
from tmotif_cli.options.conditions import parse_condition
from tmotif_cli.options.declare import FILE, SPAN, SPANS, SWITCH, OneOf, Option, as_argument, flag, several
from tmotif_cli.options.spans import format_span
from tmotif_cli.summary import describe_input

_TIMES = ("since", "until", "time_origin")
_OF_EVENTS = re.compile(
    r"(call|event|record|message)?(status|state|disposition|result|outcome|cause|answered|type|kind|category|service"
    r"|medium|direction|duration|billsec|seconds|length|weight|date|day|weekday|hour|month|year)"
)
"""The columns that tell what an event was like. Any other may hold ids, whatever its name."""


class RedactedCommand:
    def __init__(
        self,
        values: Mapping[str, Any],
        inputs: Sequence[dict[str, Any]],
        labels: Collection[str],
        nodes_among: Callable[[Collection[str]], set[str]],
    ) -> None:
        """`values` are those of the command's parameters, `inputs` the summary's, and `labels` those of any types."""
        self._values, self._inputs = values, [file for file in inputs if "columns" in file]
        columns = [file["columns"] for file in self._inputs]
        self._parties = {_plain(own[side]) for own in columns for side in ("source", "target") if side in own}
        self._types_are_ids = any(own.get("type") in (own.get("source"), own.get("target")) for own in columns)
        self._named_by_nodes = any((values[side] or "").lower() == "@file" for side in ("source", "target"))
        given = [item for value in values.values() for item in several(value) if isinstance(item, str)]
        names = {name for own in columns for name in own.values()}
        tested = (parse_condition(test).column for test in values["where"])
        self._screen = Screen({*given, *map(_short, given), *names, *tested, *labels}, nodes_among)

    def shows_label(self, label: str) -> bool:
        return self._screen.passes(label) and not self._types_are_ids

    def files(self) -> list[str]:
        """With `@file` as a party, the names of files are ids, and those of their folders may be."""
        return [WITHHELD if self._named_by_nodes else self._screen(_short(path)) for path in self._values["files"]]

    def readings(self) -> list[str]:
        """Each distinct way in which an input was read. A format names a workbook's sheet in quotes."""

        def public(file: dict[str, Any]) -> dict[str, Any]:
            columns = {role: self._screen(name) for role, name in file["columns"].items()}
            return file | {"format": re.sub(r"(?s) ['\"].*", "", file["format"]), "columns": columns}

        return list(dict.fromkeys(describe_input(public(file)) for file in self._inputs))

    def command(self, command: str, options: Mapping[str, Option]) -> str:
        """With those of the `options` that were given."""
        words = ["tmotif", command, *map(as_argument, self.files())]
        for name, value in sorted(flags.given(dict(self._values)).items()):
            if name in options:
                words += self._spelt(name, options[name], value)
        return shlex.join([*words, "-o", self._screen(_short(self._values["output"]))])

    def _spelt(self, name: str, option: Option, value: Any) -> Iterator[str]:
        kind = option.value
        if kind is SWITCH:
            yield flag(name)
            return
        items = [self._item(name, option, item) for item in several(value)]
        repeatable = not isinstance(kind, OneOf) and kind.repeatable
        for item in items if repeatable else [",".join(items)]:
            yield from (flag(name), item)

    def _item(self, name: str, option: Option, item: Any) -> str:
        if not isinstance(item, str):
            return format_span(item) if option.value in (SPAN, SPANS) else str(item)
        if isinstance(option.value, OneOf) or name in _TIMES:
            return item
        if name == "ignore_node" or (name == "sheet" and self._named_by_nodes and not re.fullmatch(r"\d\d?", item)):
            return WITHHELD
        return self._test(item) if name == "where" else self._screen(_short(item) if option.value is FILE else item)

    def _test(self, test: str) -> str:
        column, operator, *_ = parse_condition(test)
        if _OF_EVENTS.fullmatch(_plain(column)) and _plain(column) not in self._parties and self._screen.passes(test):
            return test
        return f"{self._screen(column)}{operator}{WITHHELD}"


def _plain(column: str) -> str:
    return re.sub(r"[\W_]", "", column.casefold())


def _short(path: str) -> str:
    """An absolute path, or one that climbs, would tell of the machine, and a URI may hold a password."""
    if "://" in path:
        return os.path.basename(without_secrets(path).split("?")[0].rstrip("/"))
    return os.path.basename(path.rstrip("/")) if os.path.isabs(path) or ".." in path.split("/") else path
