"""A command as it may be shown to others: enough to run it again, with no node id and no path of this machine."""

import os
import re
import shlex
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from tmotif_cli.cli import flags
from tmotif_cli.options.conditions import parse_condition
from tmotif_cli.options.declare import FILE, SPAN, SPANS, SWITCH, Choice, Option, flag
from tmotif_cli.options.spans import format_span

WITHHELD = "WITHHELD"

_LIKE_AN_ID = re.compile(r"@|\d(\W{0,2}\d){4}")


def shown_files(values: Mapping[str, Any]) -> list[str]:
    """With `@file` as a party, the names of files are ids."""
    named_by_node = any((values[side] or "").lower() == "@file" for side in ("source", "target"))
    return [WITHHELD if named_by_node and not os.path.isdir(path) else _short(path) for path in values["files"]]


def recite(command: str, values: dict[str, Any], options: Mapping[str, Option], parties: Collection[str]) -> str:
    """With those of the `options` that were given. `parties` are the columns that hold ids."""
    words = ["tmotif", command, *shown_files(values)]
    for name, value in sorted(flags.given(values).items()):
        if name == "ignore_node":
            value = (WITHHELD,) * len(value)
        elif name == "where":
            value = tuple(_without_ids(test, parties) for test in value)
        if name in options:
            words += _spelt(name, options[name], value)
    return shlex.join([*words, "-o", _short(values["output"])])


def _spelt(name: str, option: Option, value: Any) -> Iterator[str]:
    kind = option.value
    if kind is SWITCH:
        yield flag(name)
        return
    text = format_span if kind in (SPAN, SPANS) else _short if kind is FILE else str
    items = list(map(text, value if isinstance(value, tuple) else [value]))
    repeatable = not isinstance(kind, Choice) and kind.repeatable
    for item in items if repeatable else [",".join(items)]:
        yield from (flag(name), item)


def _without_ids(test: str, parties: Collection[str]) -> str:
    """Other columns may hold the ids too, so a column's number, an address or a long number is enough to withhold."""
    column, operator, values, _ = parse_condition(test)
    of_party = column.isdigit() or _plain(column) in {"file", "source", "target", *map(_plain, parties)}
    return f"{column}{operator}{WITHHELD}" if of_party or any(map(_LIKE_AN_ID.search, values)) else test


def _plain(column: str) -> str:
    return re.sub(r"[\W_]", "", column.casefold())


def _short(path: str) -> str:
    """An absolute path would tell of the machine, and a URI may hold a password."""
    return os.path.basename(path.split("?")[0].rstrip("/")) if os.path.isabs(path) or "://" in path else path
