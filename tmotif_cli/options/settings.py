"""Settings files: their keys, and what is left of them beside the options that are given directly."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from functools import partial
from typing import Any, NamedTuple

from tmotif_cli.errors import UsageError
from tmotif_cli.options.comparing import OF_TABLES
from tmotif_cli.options.counting import WINDOW_OPTIONS, Counting
from tmotif_cli.options.declare import DIRECTORY, FILE, NUMBER, SPANS, SWITCH, WHOLE, Option, Value, flag, one_of
from tmotif_cli.options.listing import TABLE_OF, Listing
from tmotif_cli.options.plotting import Plotting
from tmotif_cli.options.reading import EXCLUSIVE, Reading
from tmotif_cli.options.resources import RUNNING, Resources
from tmotif_cli.options.scopes import SCOPES, USUAL_SCOPE
from tmotif_cli.options.shuffling import LINK_WEIGHTS, Shuffling, compares_events

CONFIG = Option(Value("FILE", str, os.fsdecode), "A TOML file of options, for those that are not given.", RUNNING)
TABLE_FORMAT = one_of("csv", "tsv", "parquet", "json", "jsonl", "table")
COMMANDS = ("enumerate", "maximal", "shuffle", "compare", "prepare", "inspect", "plot", "report", "compile")
KEYS = {
    name: option
    for group in (Listing, Plotting, Reading, Counting, Shuffling, Resources)
    for name, option in group.options().items()
} | {
    "shuffles": Option(WHOLE, "", least=0),
    "format": Option(TABLE_FORMAT, ""),
    "quiet": Option(SWITCH, ""),
    **OF_TABLES,
}
INPUTS_AND_OUTPUTS = "files output summary rejects instances per_node assign config".split()
FOR_TABLES = {*OF_TABLES, "format", "quiet", *Resources.options().keys() - {"scheduler"}}
"""The keys that apply to `compare` on tables."""

Values = dict[str, Any]

_LARGEST_FILE = 1 << 20
_LISTS = ("bias", "columns", "time", "end")
"""Besides the repeatable ones and spans, these take a list in place of text with commas."""
_JUDGES: dict[str, Callable[..., object]] = {
    **dict.fromkeys(("where", "accept"), Reading),
    **dict.fromkeys(("bias", "switches", "runs"), Shuffling),
    "show": Listing,
    "shift_step": partial(Shuffling, model="link-shift"),
}
"""Where it is a group that checks an option's value."""
_OF_MODELS = (*Shuffling.options().keys() - {"model"}, "shuffles")
_NEUTRAL = {"order": "total", "scope": USUAL_SCOPE}
_RIVALS = {
    "sizes": "order undirected node_types by motif event_type instances per_node".split(),
    "reversed": ["shuffles"],
    "previous": ["shuffles", "reversed"],
    "wide": ["top", "node_types", "event_type"],
}
_RIVALS_OF_LINK_WEIGHTS = "reversed previous scope max_gap ties order undirected by trim scheduler".split()
_ONLY_LOCAL = "trim mutual call_id rejects instances per_node assign".split()


class Settled(NamedTuple):
    """What a settings file adds to the options that were given."""

    path: str = ""
    values: Mapping[str, Any] = {}

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """An error about a flag that the user never typed says where it came from."""
        try:
            yield
        except UsageError as error:
            keys = [_key(name) for name in self.values if re.search(rf"{flag(name)}(?![\w-])", str(error))]
            if keys:
                error.args = (f"{error}; {self.path} sets {' and '.join(keys)}",)
            raise


def settle(
    path: str, command: str | None, options: Mapping[str, Option], given: Values, reads_tables: Callable[[], bool]
) -> Settled:
    """The keys for a command that takes `options`, but for those that the `given` ones replace or exclude.

    `reads_tables` is asked only if a key would make `compare` read events.
    """
    layers = _layers(path, command, options)
    values: Values = {}
    ranks: dict[str, int] = {}
    for rank, layer in enumerate([*layers, given]):
        values |= layer
        ranks |= dict.fromkeys(layer, rank)

    def drop(*names: str) -> None:
        for name in names:
            if name not in given:
                values.pop(name, None)

    def has_events() -> bool:
        return compares_events(values.get("shuffles"), values.get("model"))

    wants_tables = command == "compare" and not compares_events(given.get("shuffles"), given.get("model"))
    if wants_tables and has_events() and reads_tables():
        drop("shuffles", "model")
    # A key for a table that is not written must not overrule another.
    drop(*(name for name, table in TABLE_OF.items() if table in options and not given.get(table)))
    while loser := next(_overruled(values, ranks), None):
        del values[loser]
    drop(*_idle(command, values, ranks))
    if command == "compare" and not has_events():
        drop(*values.keys() - FOR_TABLES)
    return Settled(path, {name: value for name, value in values.items() if name not in given})


def _is_on(values: Values, name: str) -> bool:
    value = values.get(name)
    if isinstance(value, str | tuple):
        return bool(value) and value != _NEUTRAL.get(name)
    return value is not None and value is not False


def _clashes(values: Values) -> Iterator[tuple[str, ...]]:
    """Options that cannot all be given, with the one to give up first at the end."""
    yield from EXCLUSIVE
    yield from ((name, rival) for name, rivals in _RIVALS.items() for rival in rivals)
    if values.get("order") == "directed-flow":
        yield "order", "undirected"
    if model := values.get("model"):
        yield from (("model", name) for name in _OF_MODELS if not _suits(model, name, values.get(name)))
    if model == LINK_WEIGHTS:
        yield from (("model", rival) for rival in _RIVALS_OF_LINK_WEIGHTS)


def _overruled(values: Values, ranks: dict[str, int]) -> Iterator[str]:
    """The options that a weightier one excludes. A clash among equals is left for the command to refuse."""
    for names in _clashes(values):
        if all(_is_on(values, name) for name in names) and len({ranks[name] for name in names}) > 1:
            yield min(reversed(names), key=ranks.__getitem__)
    # A cluster gives way, since that changes no result. Nothing gives way to it.
    if "scheduler" in values and any(_is_on(values, name) and ranks[name] > ranks["scheduler"] for name in _ONLY_LOCAL):
        yield "scheduler"


def _idle(command: str | None, values: Values, ranks: dict[str, int]) -> list[str]:
    """The options that only serve a choice that was not made."""
    idle = [] if "model" in values else [name for name in _OF_MODELS if not _suits("times", name, values.get(name))]
    if command == "shuffle" and values.get("model") != "node-types":
        idle.append("node_types")
    if not SCOPES[values.get("scope", USUAL_SCOPE)].most_given_events:
        idle += [name for name in WINDOW_OPTIONS if ranks.get(name, 0) < ranks.get("scope", 0)]
    if values.get("direction") == "" and ranks["direction"] > ranks.get("incoming", 0):
        idle.append("incoming")
    return idle


def _suits(model: str, name: str, value: Any) -> bool:
    if name == "shuffles":
        name, value = "runs", 1 if value else None
    try:
        Shuffling.take({"model": model, name: value})
    except UsageError:
        return False
    return True


def _key(name: str) -> str:
    return flag(name).removeprefix("--")


def _layers(path: str, command: str | None, options: Mapping[str, Option]) -> list[Values]:
    """The keys at the top and those of the command's section. All others are checked too."""
    document = _document(path)
    sections = {name: keys for name, keys in document.items() if name in COMMANDS and isinstance(keys, dict)}
    top = {key: value for key, value in document.items() if key not in sections}
    layers = []
    for section, keys in [(None, top), *sections.items()]:
        applying = options if section in (None, command) else {}
        values: Values = {}
        for key, written in keys.items():
            where = f"{path}: key {key[:80]!r}" + (f" under [{section}]" if section else "")
            name = _name(key, written, where)
            if name in values:
                raise UsageError(f"{where} is there twice, with - and with _; keep one")
            values[name] = _value(name, applying.get(name, KEYS[name]), written, where, os.path.dirname(path))
        layers.append({name: value for name, value in values.items() if name in applying})
    return layers


def _document(path: str) -> dict[str, Any]:
    import tomllib

    try:
        with open(path, "rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot read {path} for --config: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > _LARGEST_FILE:
        raise UsageError(f"{path} is over 1 MB, and so no file of settings; --config takes a TOML file")
    try:
        return tomllib.loads(text := data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{path}, line {line}: the text is not UTF-8; --config takes a TOML file") from None
    except tomllib.TOMLDecodeError as error:
        problem, _, place = str(error).rpartition(" (at ")
        place = place.rstrip(")") if place.startswith("line") else f"line {len(text.rstrip().splitlines())}"
        raise UsageError(f'{path}, {place}: {problem[:200]}; write each key once, as in: dt = "10m"') from None
    except (ValueError, RecursionError):
        raise UsageError(f"{path} has a value that is too long, or nested too deeply") from None


def _name(key: str, written: Any, where: str) -> str:
    name = key.replace("-", "_")
    if name in KEYS:
        return name
    if name in INPUTS_AND_OUTPUTS:
        raise UsageError(f"{where} is an input or an output, and those are not keys; give it with the command")
    if name in COMMANDS:
        raise UsageError(f"{where} is a command; put its keys under a line of their own, [{name}]")
    if isinstance(written, dict):
        nearest = get_close_matches(key.lower()[:80], COMMANDS, 1, 0)[0]
        raise UsageError(f"{where} is a section for no command; the nearest is [{nearest}]")
    nearest = get_close_matches(name.lower().strip("_")[:80], KEYS, 1, 0)[0]
    raise UsageError(f"{where} is unknown; the nearest is {_key(nearest)!r}")


def _value(name: str, option: Option, written: Any, where: str, folder: str) -> Any:
    """As the flag would give it."""
    kind = option.value
    is_repeatable = isinstance(kind, Value) and kind.repeatable
    if isinstance(written, list) and not (is_repeatable or kind is SPANS or name in _LISTS):
        if len(written) != 1 or name != "dt":
            raise UsageError(f"{where} takes one value here, and no list")
        (written,) = written
    for item in written if isinstance(written, list) else [written]:
        if wanted := _lacking(kind, item):
            raise UsageError(f"{where} must be {wanted}")
    try:
        if isinstance(written, str) and isinstance(kind, Value) and kind.from_text not in (str, int, float):
            value = kind.from_text(written)
        else:
            value = option.from_python(name, written)
        if name in _JUDGES:
            _JUDGES[name](**{name: value})
    except UsageError as error:
        problem = str(error).removeprefix(flag(name))
        raise UsageError(where + (problem if problem[0] in " :" else f": {problem}")) from None
    if kind is NUMBER:
        return float(value)
    if name == "ignore_node":
        return tuple(_node_or_file(item, folder) for item in value)
    return _from_folder(value, folder) if kind in (FILE, DIRECTORY) else value


def _lacking(kind: object, item: Any) -> str | None:
    """What a value should have been, where a keyword would let it pass."""
    if kind is SWITCH:
        return None if isinstance(item, bool) else "true or false, with no quotes"
    if isinstance(item, bool):
        return f"text or a number, not {str(item).lower()}"
    if isinstance(item, dict | list):
        return "text or a number, not a table or a list of lists"
    if kind in (FILE, DIRECTORY) and not (isinstance(item, str) and item):
        return "a path in quotes"
    return "text with no NUL in it" if isinstance(item, str) and "\0" in item else None


def _from_folder(path: str, folder: str) -> str:
    return path if path == "-" or "://" in path else os.path.join(folder, os.path.expanduser(path))


def _node_or_file(value: str, folder: str) -> str:
    """An id stays as it is. A name that can only be a file's is taken for one, so that its absence is an error."""
    path = _from_folder(value, folder)
    is_file = ("." in value or "/" in value) and os.path.isfile(path)
    return path if is_file or value.lower().endswith((".txt", ".csv", ".tsv", ".list")) else value
