"""What the `phonenumbers` library makes of all the numbers with one prefix and length.

A number is written here with `x` for each digit after the prefix. The library looks at digits only through its
metadata's patterns, so if each of those gives one answer whatever the x's are, a few numbers tell about all.
"""

import re
from functools import cache

import phonenumbers
from phonenumbers import PhoneMetadata

from tmotif_cli.errors import UsageError

_ATOM = re.compile(r"\{[\d,]*\}|\\d|\[[^\]]*\]|\d")
_FILLERS = ("123456789" * 5, "234567891" * 5)


class Undecided(Exception):
    """The answer depends on digits after the prefix."""


def checked_region(region: str) -> str:
    code = region.strip().upper()
    if code not in phonenumbers.SUPPORTED_REGIONS:
        hint = " (the United Kingdom is GB)" if code == "UK" else ""
        known = " ".join(sorted(phonenumbers.SUPPORTED_REGIONS))
        raise UsageError(f"--phone-region {region!r} is unknown{hint}; give one of {known}")
    return code


def e164(number: str, region: str | None) -> str | None:
    try:
        parsed = phonenumbers.parse(number, region)
    except phonenumbers.NumberParseException:
        return None
    if phonenumbers.is_possible_number_with_reason(parsed) != phonenumbers.ValidationResult.IS_POSSIBLE:
        return None
    return phonenumbers.format_number(parsed, phonenumbers.PhoneNumberFormat.E164)


def region_of(number: str) -> str:
    """The main region of the country code of a number in E.164 form."""
    return phonenumbers.region_code_for_country_code(int(_country_code(number[1:])))


def head_for(prefix: str, rest: int, plus: bool, region: str) -> str | None:
    """What replaces the prefix in a number with `rest` more digits, or None if such numbers are not possible."""
    _follow(prefix + "x" * rest, plus, _metadata(region))
    heads = set()
    for filler in _FILLERS:
        number = e164("+" * plus + prefix + filler[:rest], region)
        if number and not number.endswith(filler[:rest]):
            raise Undecided
        heads.add(number and number[: len(number) - rest])
    if len(heads) > 1:
        raise Undecided
    return heads.pop()


def _metadata(region: str, code: int = 0) -> PhoneMetadata:
    found = PhoneMetadata.metadata_for_region_or_calling_code(code, region)
    assert found is not None
    return found


def _follow(number: str, plus: bool, home: PhoneMetadata) -> None:
    """Ask every question that parsing the number may ask."""
    if plus and _follow_international(number):
        return
    if exit_code := _match(home.international_prefix, number):
        _follow_international(number[exit_code.end() :])
    if own_code := _match(str(home.country_code), number):
        national = _without_trunk_prefix(number[own_code.end() :], home)
        _is_national(number, home)
        _is_national(national, home)
        _without_trunk_prefix(national, home)
    _without_trunk_prefix(number, home)


def _follow_international(number: str) -> bool:
    if code := _country_code(number):
        _without_trunk_prefix(number[len(code) :], _metadata(region_of("+" + code), int(code)))
    return bool(code)


def _country_code(number: str) -> str:
    for code in (number[:1], number[:2], number[:3]):
        if "x" in code:
            raise Undecided
        if code[:1] not in "0" and int(code) in phonenumbers.COUNTRY_CODE_TO_REGION_CODE:
            return code
    return ""


def _without_trunk_prefix(number: str, metadata: PhoneMetadata) -> str:
    trunk = _match(metadata.national_prefix_for_parsing, number)
    if not trunk or not trunk.end():
        return number
    rule = metadata.national_prefix_transform_rule
    kept = trunk.expand(rule) if rule and trunk.groups()[-1] is not None else ""
    shorter = kept + number[trunk.end() :]
    return number if _is_national(number, metadata) and not _is_national(shorter, metadata) else shorter


def _is_national(number: str, metadata: PhoneMetadata) -> bool:
    pattern = metadata.general_desc and metadata.general_desc.national_number_pattern
    return bool(pattern and _match(f"(?:{pattern})$", number))


def _match(pattern: str | None, number: str) -> re.Match[str] | None:
    if not pattern:
        return None
    surely, maybe = (variant.match(number) for variant in _variants(pattern))
    if (surely and surely.regs) != (maybe and maybe.regs):
        raise Undecided
    return surely


@cache
def _variants(pattern: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """The pattern with x matching only where any digit does, and with x matching where some digit does."""
    maybe = _ATOM.sub(lambda atom: atom[0] if atom[0].startswith("{") else f"(?:{atom[0]}|x)", pattern)
    return re.compile(pattern.replace(r"\d", r"[\dx]")), re.compile(maybe)
