"""Errors and warnings are written for the command line. This rewords their flags as keywords."""

import re
from collections.abc import Iterable, Sequence

from tmotif_cli.options.comparing import OF_TABLES
from tmotif_cli.options.counting import Counting
from tmotif_cli.options.declare import SWITCH, OneOf, Option, flag
from tmotif_cli.options.listing import Listing
from tmotif_cli.options.plotting import Plotting
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.resources import Resources
from tmotif_cli.options.shuffling import Shuffling

_OPTIONS = {
    flag(name): option
    for group in (Reading, Counting, Listing, Shuffling, Resources, Plotting)
    for name, option in group.options().items()
} | {flag(name): option for name, option in OF_TABLES.items()}
_FLAGS_OF_COMMANDS = {
    "--config": "`config`",
    "--shuffles": "`shuffles`",
    "--instances": "list_instances()",
    "--per-node": "count_per_node()",
    "--rejects": "`tmotif prepare --rejects`",
}
_FUNCTIONS = {
    "inspect": "inspect_events",
    "enumerate": "enumerate_motifs",
    "maximal": "maximal_motifs",
    "shuffle": "shuffle_events",
    "compare": "compare_motifs",
    "prepare": "prepare_events",
    "plot": "plot_motifs",
}

_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)"""
_END = r"(?=[,;:.)]?(?:\s|$))"
_COMMAND = rf"(?P<quote>['`])tmotif (?P<command>{'|'.join(_FUNCTIONS)})(?P<rest>[^'`]*)(?P=quote)"
_VALUE = rf"(?P<value>{_QUOTED}|[^\s;)]+?{_END})(?: or (?P<other>[a-z][a-z-]*){_END})?"
_FLAG = rf"(?<![^\s(])(?P<flag>--[a-z]+(?:-[a-z]+)*){_END}(?: {_VALUE})?"
_WORDS = ("type", "excel", "matlab", "node-types")
_NUMBER = re.compile(r"(0|[1-9]\d*)(\.\d+)?")
_SPAN_OR_NAME = re.compile(r"\d[\w.:,-]*|@file|[A-Z]{2}(-[A-Z]{2})*")
_PLACEHOLDER = re.compile(r"[A-Z]|FILE|COLUMN|NAME|GAP|SPAN|TIME|REGION")


def in_keywords(message: str, users_texts: Iterable[str] = ()) -> str:
    """What stands in quotes is the user's own, as are `users_texts`, such as file names. Those stay as they are."""
    own = sorted((text for text in users_texts if "--" in text or "tmotif " in text), key=len, reverse=True)
    # One that is just a flag cannot be told from ours, unless it is in quotes.
    kept = [re.escape(text) for text in own if text not in _OPTIONS]
    return re.sub("|".join([*kept, _COMMAND, _QUOTED, _FLAG]), _reworded, message)


def _reworded(match: re.Match[str]) -> str:
    if match["command"]:
        flags = re.findall(r"--.*?(?= -|$)", match["rest"])
        return f"{_FUNCTIONS[match['command']]}({', '.join(map(in_keywords, flags))})"
    return _keyword(match) if match["flag"] else match[0]


def _keyword(match: re.Match[str]) -> str:
    name, value, other = match["flag"], match["value"], match["other"]
    keyword, option = name[2:].replace("-", "_"), _OPTIONS.get(name)
    literal = _literal(value, option) if option or name == "--shuffles" else None
    if option and value and match.string.endswith(f"give {name} {value}") and option.value is not SWITCH:
        literal = literal or repr(value)
    if literal:
        return f"{keyword}={literal}" + (f" or {_literal(other, option) or other}" if other else "")
    rest = in_keywords(match[0].removeprefix(name))
    if option:
        return (f"{keyword}=True" if option.value is SWITCH else f"`{keyword}`") + rest
    return _FLAGS_OF_COMMANDS.get(name, name) + rest


def _choices(option: Option) -> Sequence[str]:
    """A kind of value that checks its own choices shows them as [a|b]."""
    return option.value.choices if isinstance(option.value, OneOf) else re.findall(r"[a-z]+", option.value.metavar)


def _literal(word: str | None, option: Option | None) -> str | None:
    """The word after a flag as Python writes it, or None if it is no value but goes on with the sentence."""
    if not word or (option and option.value is SWITCH):
        return None
    if option and word in _choices(option):
        return repr(word)
    if re.fullmatch(_QUOTED, word) or _NUMBER.fullmatch(word):
        return word
    if _PLACEHOLDER.fullmatch(word):
        return "..."
    if _SPAN_OR_NAME.fullmatch(word) or re.search(r"[=,/_]|^[A-Z]+$", word) or word in _WORDS:
        return repr(word)
    return None
