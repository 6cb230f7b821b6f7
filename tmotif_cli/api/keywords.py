"""Keywords from the declared options: how they are shown, and how their values are taken."""

import inspect
import textwrap
from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches
from numbers import Real
from typing import Any, TypeVar

import pyarrow as pa

from tmotif_cli.api.messages import in_keywords
from tmotif_cli.errors import UsageError
from tmotif_cli.options.declare import Group, OneOf, Option
from tmotif_cli.options.settings import CONFIG

Function = TypeVar("Function", bound=Callable[..., Any])
Keywords = dict[str, Option]

_NODE_TYPES_HELP = "A file or table with two columns, node and type, a dictionary or a pandas Series."


def keywords_of(*groups: type[Group], but: Collection[str] = ()) -> Keywords:
    return {name: option for group in groups for name, option in group.options().items() if name not in but}


def takes(keywords: Keywords) -> Callable[[Function], Function]:
    """Spell out a function's `**options` in its signature and its help. Every function takes `config` too."""
    keywords = keywords | {"config": CONFIG}

    def describe(function: Function) -> Function:
        signature = inspect.signature(function)
        own = [parameter for parameter in signature.parameters.values() if parameter.kind != parameter.VAR_KEYWORD]
        more = [name for name in keywords if name not in signature.parameters]
        parameters = own + [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in more]
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        entries = (_entry(name, option) for name, option in keywords.items())
        function.__doc__ = "\n".join([function.__doc__ or "", "", "Keywords, where None means the default:", *entries])
        return function

    return describe


def _entry(name: str, option: Option) -> str:
    words = [_NODE_TYPES_HELP if name == "node_types" else in_keywords(option.help)]
    if isinstance(option.value, OneOf):
        words.append(f"One of {', '.join(map(repr, option.value.choices))}.")
    elif option.value.repeatable:
        words.append("One value or a list.")
    if option.shown:
        words.append(f"Default: {in_keywords(option.shown)}.")
    return textwrap.fill(f"  {name}: {' '.join(words)}", 80, subsequent_indent=" " * 6, break_on_hyphens=False)


def values_of(given: Mapping[str, Any], keywords: Keywords) -> dict[str, Any]:
    """The values as the groups hold them. None says that a keyword was not given."""
    keywords = keywords | {"config": CONFIG}
    for name in sorted(given.keys() - keywords.keys()):
        raise TypeError(f"unexpected keyword argument {name!r}{_suggestion(name, keywords)}")
    values = {name: keywords[name].from_python(name, value) for name, value in given.items() if value is not None}
    if "node_types" in values:
        values["node_types"] = _node_types(values["node_types"])
    return values


def _suggestion(name: str, keywords: Keywords) -> str:
    return "".join(f"; did you mean {close!r}?" for close in get_close_matches(name, keywords, 1, 0.75))


def _node_types(given: Any) -> Any:
    """A mapping or a pandas Series as a table. Files and tables stay as they are."""
    if isinstance(given, Mapping) or (hasattr(given, "items") and not hasattr(given, "columns")):
        pairs = [(_cell(node), _cell(label)) for node, label in given.items()]
        nodes, labels = ([pair[side] for pair in pairs if pair[0]] for side in (0, 1))
        return pa.table({"node": pa.array(nodes, pa.string()), "type": pa.array(labels, pa.string())})
    if isinstance(given, str) or hasattr(given, "__fspath__") or hasattr(given, "__arrow_c_stream__"):
        return given
    raise UsageError(f"--node-types must be a path, a table, a dictionary or a Series, not {type(given).__name__}")


def _cell(value: Any) -> str:
    """A missing value is empty. A whole float is written as an integer, since one NaN makes pandas' integers floats."""
    if value is None or type(value).__name__ in ("NAType", "NaTType") or value != value:
        return ""
    return str(value).removesuffix(".0") if isinstance(value, Real) else str(value)
