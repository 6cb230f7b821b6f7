"""The errors that users see. Each message names a cause and, where there is one, a remedy."""


def escaped(text: str) -> str:
    """Text with its control characters spelled out, so that a terminal or a page shows them and does not obey."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


class TmotifError(Exception):
    """Bad data, or a failure to read or write it."""

    def __str__(self) -> str:
        return escaped(super().__str__())


class UsageError(TmotifError, ValueError):
    """Options that are malformed or contradict each other."""
