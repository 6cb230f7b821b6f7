"""A signature is a kernel with the types that it is compiled for, such as `kernels.x.y(int64[:,3], int, 2)`.

A number in it is a constant that is compiled in. Its *general* form has none, and takes the same packed words.
"""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from itertools import count
from pathlib import Path

LIST = Path(__file__).parent.parent / "kernels" / "signatures.txt"
"""Those that `tmotif compile` builds. The tests keep it complete, from the file that `LOG` names."""
LOG = "TMOTIF_SIGNATURE_LOG"
_PACKAGE = "tmotif_cli."

_ARGUMENT = re.compile(r"(\w+)\[(.*?)\]|\b(?:int|\d+)\b")


def name_of(function: Callable[..., int]) -> str:
    return f"{function.__module__}.{function.__name__}".removeprefix(_PACKAGE)


def function_in(signature: str) -> Callable[..., int]:
    module, _, name = signature.partition("(")[0].rpartition(".")
    return getattr(import_module(_PACKAGE + module), name).__wrapped__


def general(signature: str) -> str:
    return _ARGUMENT.sub(lambda found: re.sub(r",\d+", ",:", found[0]) if found[1] else "int", signature)


def unpacking(signature: str) -> str:
    """The expression that rebuilds the arguments from `words`."""
    positions = count()

    def number(spelled: str) -> str:
        word = f"words[{next(positions)}]"
        return spelled if spelled.isdigit() else word

    def argument(found: re.Match[str]) -> str:
        if not found[1]:
            return number(found[0])
        address, shape = number("int"), "".join(f"{number(length)}, " for length in found[2].split(","))
        return f"view({address}, ({shape}), np.{found[1].replace('bool', 'bool_')})"

    return _ARGUMENT.sub(argument, signature.partition("(")[2].removesuffix(")"))


def listed() -> list[str]:
    return [line for line in LIST.read_text().splitlines() if line and not line.startswith("#")]


def note(signature: str) -> None:
    if path := os.environ.get(LOG):
        with suppress(OSError), open(path, "a") as log:
            log.write(f"{signature}\n")
