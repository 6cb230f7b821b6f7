"""The errors that users see. Each message names a cause and, where there is one, a remedy."""


class TmotifError(Exception):
    """Bad data, or a failure to read or write it."""


class UsageError(TmotifError, ValueError):
    """Options that are malformed or contradict each other."""
