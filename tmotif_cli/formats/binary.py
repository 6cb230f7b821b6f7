"""What the formats that come as Arrow arrays have in common."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.errors import TmotifError
from tmotif_cli.formats.raw import Path
from tmotif_cli.runtime.arrays import matches

_BYTES = (pa.binary(), pa.large_binary(), pa.binary_view())
# Spaces around text are dropped later, which would make one id of several short strings of bytes.
_TEXT = r"^(?:[^\x00-\x20\x7f]*|\s*[^\x00-\x1f\x7f]{4,}\s*)$"
_SEARCH_BYTES = 1 << 20


def bytes_as_text(array: pa.Array) -> pa.Array:
    """A column of bytes as the text that they are, or else in hexadecimal. Each value is judged alone."""
    if pa.types.is_dictionary(array.type) and array.type.value_type in _BYTES:
        return bytes_as_text(array.dictionary).take(array.indices)
    if array.type not in _BYTES:
        return array
    array = array.cast(pa.large_binary())
    if pc.all(pc.match_substring_regex(array, _TEXT), min_count=0).as_py():
        try:
            return array.cast(pa.large_string())
        except pa.ArrowInvalid:
            pass
    encoded = pc.dictionary_encode(array)
    texts = map(_as_text, encoded.dictionary.to_pylist(), matches(encoded.dictionary, _TEXT))
    return pa.array(texts, pa.large_string()).take(encoded.indices)


def require_utf8(array: pa.Array) -> None:
    """Arrow takes a Parquet file's word that its text is UTF-8."""
    text = array.dictionary if pa.types.is_dictionary(array.type) else array
    if pa.types.is_list(text.type) or pa.types.is_large_list(text.type):
        require_utf8(text.values)
    elif text.type in (pa.string(), pa.large_string()):
        if np.frombuffer(text.buffers()[2] or b"", np.uint8).max(initial=0) > 127:
            text.validate(full=True)
    elif text.type == pa.string_view():
        text.validate(full=True)


def _as_text(value: bytes, printable: bool) -> str:
    try:
        return value.decode() if printable else "0x" + value.hex()
    except UnicodeDecodeError:
        return "0x" + value.hex()


def field_paths(columns: Iterable[pa.Field], parent: Path = ()) -> Iterator[Path]:
    """The leaves inside structs, but for those that share their path with another."""
    columns = list(columns)
    uses = Counter(column.name for column in columns)
    for column in columns:
        if uses[column.name] == 1 and pa.types.is_struct(column.type):
            yield from field_paths(column.type, (*parent, column.name))
        elif uses[column.name] == 1 and parent:
            yield (*parent, column.name)


def field_at(array: pa.Array, path: Path) -> pa.Array:
    """A field of a struct, which is null wherever a parent is."""
    for name in path:
        array = pc.struct_field(array, [array.type.get_field_index(name)])
    return array


def is_flat(kind: pa.DataType) -> bool:
    """Whether a type is that of plain values, or of lists of them."""
    if isinstance(kind, pa.BaseExtensionType):
        return is_flat(kind.storage_type)
    inner = getattr(kind, "value_type", kind)
    return not pa.types.is_nested(inner) and not pa.types.is_map(kind)


def sound_or_nulls(array: pa.Array) -> pa.Array:
    """Damage in a column is an error only for those who go on to read it."""
    try:
        array.validate(full=True)
    except pa.ArrowException:
        return pa.nulls(len(array))
    return array


def refuse_joined(name: str, file: pa.NativeFile, magic: bytes, start: int, stop: int) -> None:
    """Look for the end of one file and the start of the next. Only the last one's index would be read."""
    seam = 2 * magic
    for at in range(start, stop, _SEARCH_BYTES):
        if seam in file.read_at(min(_SEARCH_BYTES, stop - at) + len(seam), at):
            raise TmotifError(
                f"{name} is several files joined into one, which this format forbids; give them separately"
            )
