"""Values of any plain type as the text that users get."""

from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells.ids import TEXT


def concatenated(*parts: str | pa.Array, separator: str = "") -> pa.Array:
    texts = [pa.scalar(part, TEXT) if isinstance(part, str) else part.cast(TEXT) for part in (*parts, separator)]
    return pc.binary_join_element_wise(*texts)


def spelt_out(array: pa.Array) -> pa.Array:
    """Nulls stay null. A time with a zone is written in UTC."""
    kind = array.type
    if pa.types.is_timestamp(kind):
        naive = pc.utf8_replace_slice(array.view(pa.timestamp(kind.unit)).cast(TEXT), 10, 11, "T")
        return concatenated(naive, "Z") if kind.tz else naive
    if pa.types.is_duration(kind):
        return concatenated(array.view(pa.int64()), kind.unit)
    if pa.types.is_decimal(kind) and kind.scale > 0:
        return _decimals(array)
    return array.cast(TEXT)


def _decimals(array: pa.Array) -> pa.Array:
    """Arrow would write a small one with an exponent."""
    kind = array.type
    units = array.view(getattr(pa, f"decimal{kind.bit_width}")(kind.precision, 0))
    with suppress(pa.ArrowInvalid):
        units = units.cast(pa.int64())  # Integers are faster to write.
    signed = units.cast(TEXT)
    is_negative = pc.starts_with(signed, "-")
    digits = pc.ascii_lpad(pc.ascii_ltrim(signed, "-"), kind.scale + 1, "0")
    text = pc.binary_replace_slice(digits, -kind.scale, -kind.scale, ".")
    return pc.if_else(is_negative, concatenated("-", text), text) if is_negative.true_count else text
