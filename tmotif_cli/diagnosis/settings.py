"""A diagnosis as a settings file."""

import json
import os
import textwrap
from collections.abc import Iterator
from typing import Any

from tmotif_cli.diagnosis.advice import answers
from tmotif_cli.diagnosis.findings import Flags, as_keywords, flags_between, with_flags
from tmotif_cli.diagnosis.search import Diagnosis, SearchStep
from tmotif_cli.errors import escaped
from tmotif_cli.events.nodes import is_node_file
from tmotif_cli.options.reading import Reading


def settings_of(found: Diagnosis) -> dict[str, Any]:
    """As keywords of the API."""
    return as_keywords(flags_between(Reading(), found.settings))


def as_toml(found: Diagnosis, folder: str) -> str:
    """For a file in `folder`, from which its paths count."""
    settings = settings_of(found)
    if ignored := settings.get("ignore_node"):
        settings["ignore_node"] = [_from_folder(node, folder) if is_node_file(node) else node for node in ignored]
    lines = ["# Written by tmotif inspect. Give it to any command as --config.", *_keys(settings)]
    for step in found.questions:
        lines += ["", *_comment(f"Open question ({step.finding.name}): {step.finding.evidence}.")]
        lines += _comment(step.finding.remedy[:1].upper() + step.finding.remedy[1:])
        lines += _answers(step, found)
    return "\n".join(lines) + "\n"


def _from_folder(path: str, folder: str) -> str:
    return path if os.path.isabs(path) else os.path.join(".", os.path.relpath(path, folder or "."))


def _answers(step: SearchStep, found: Diagnosis) -> Iterator[str]:
    is_assumed = step in found.assumed
    for number, (flags, meaning) in enumerate(answers(step)):
        if is_assumed and not number:
            yield from _comment(f"The keys above are right {meaning or 'most likely'}.")
            continue
        undone = dict.fromkeys(step.flags.keys() - flags.keys() if is_assumed else ())
        removed = [name.replace("_", "-") for name, value in {**undone, **flags}.items() if value is None]
        yield from _comment(f"Set this {meaning}".strip() + (f", and remove {', '.join(removed)}:" if removed else ":"))
        yield from (f"# {line}" for line in _keys(_whole(flags, found.settings)))


def _whole(flags: Flags, settings: Reading) -> dict[str, Any]:
    """A key stands once, so a repeatable one must have the values from above too."""
    repeated = {name: value for name, value in flags.items() if isinstance(value, tuple) and name != "incoming"}
    return as_keywords({**flags, **{name: getattr(with_flags(settings, repeated), name) for name in repeated}})


def _keys(settings: dict[str, Any]) -> list[str]:
    # JSON's strings, numbers and lists are TOML's too, but for the one control character that it leaves bare.
    written = {name: json.dumps(value, ensure_ascii=False) for name, value in settings.items() if value is not None}
    return [f"{name.replace('_', '-')} = {value}".replace("\x7f", "\\u007f") for name, value in written.items()]


def _comment(text: str) -> list[str]:
    return textwrap.wrap(escaped(text), 100, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)
