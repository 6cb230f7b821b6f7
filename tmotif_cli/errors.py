"""The errors and warnings that users see. Each message names a cause and, where there is one, a remedy."""

import re

# Control characters, line breaks, the marks that reorder text, bytes of a file's name that are not UTF-8, and the
# two characters that XML forbids besides.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
# A password may hold a slash or an @, and ends where a host follows. Digits after the colon are a port, but not in S3.
_PASSWORD = re.compile(r"(?:(?<=s3://)[^\s/:@]*:|(?<=://)[^\s/:@]*:(?!\d{1,5}/))\S*?(?=@[^@/\s]*(?:[/\s]|$))")
_TOKEN = re.compile(
    r"(?i)([?&][\w-]*(?:sig|signature|token|secret|password|credential|key)[\w-]*=)[^\s&'\"]*[^\s&'\":;,]"
)


def without_secrets(text: str) -> str:
    """Text in which any URI has `***` for its user and password, and for the tokens in its query."""
    return _TOKEN.sub(r"\1***", _PASSWORD.sub("***", text)) if "://" in text else text


def escaped(text: str) -> str:
    """Text with its control characters spelled out, so that a terminal or a page shows them and does not obey."""
    return _UNSAFE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


class TmotifError(Exception):
    """Bad data, or a failure to read or write it."""

    def __str__(self) -> str:
        return escaped(without_secrets(super().__str__()))


class ReadingError(TmotifError):
    """The input cannot be read as the options say, and other options might do. The diagnosis then tries some."""

    def __init__(self, cause: str, remedy: str = "", about: str = "", cell: str = "") -> None:
        super().__init__(f"{cause}; {remedy}" if remedy else cause)
        self.cause, self.remedy, self.cell = cause, remedy, cell
        self.about = about
        """The role of the column that has the `cell`, or `columns` if the roles could not be found, or the like."""


class UsageError(TmotifError, ValueError):
    """Options that are malformed or contradict each other."""


class SlowerWarning(RuntimeWarning):
    """Something about this machine rules out the fast way. Results are the same."""
