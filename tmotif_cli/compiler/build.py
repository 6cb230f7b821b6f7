"""Compiling kernels before any run needs them."""

from collections.abc import Iterable
from pathlib import Path

from tmotif_cli.compiler import machine, signatures, store
from tmotif_cli.compiler.calls import file_for, stand_in_for
from tmotif_cli.errors import TmotifError


def with_general_forms(listed: Iterable[str]) -> list[str]:
    """A general form stands in for the constants that nobody listed, so that no option needs a new kernel."""
    return sorted({form for signature in listed for form in (signature, signatures.general(signature))})


def destination() -> Path:
    if obstacle := machine.obstacle():
        raise TmotifError(f"cannot compile kernels: {obstacle.cause}; {obstacle.remedy}")
    if directory := store.writable():
        return directory
    places = " or ".join(str(place.path) for place in store.places())
    raise _unwritable(places, "no directory there can be made or written, or other users can write it too")


def build(signature: str, directory: Path) -> bool:
    """Leave a kernel in the directory. Tell whether it had to be compiled."""
    function = signatures.function_in(signature)
    name = file_for(function, signature)
    stored = store.read(name)
    code = stored or machine.translate(function, signatures.unpacking(signature))
    if not isinstance(code, bytes):
        raise TmotifError(f"{signatures.name_of(function)} cannot be stored, as it needs numba to run; report this")
    keep(directory, name, code)
    if signature == signatures.general(signature):
        keep(directory, stand_in_for(function, signature), code)
    return stored is None


def keep(directory: Path, name: str, content: bytes) -> None:
    try:
        store.write_in(directory, name, content)
    except OSError as error:
        raise _unwritable(str(directory), (error.strerror or str(error)).lower()) from error


def _unwritable(place: str, cause: str) -> TmotifError:
    return TmotifError(f"cannot write kernels in {place}: {cause}; set TMOTIF_CACHE_DIR to a writable directory")
