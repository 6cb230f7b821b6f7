"""Numbers and user text as the figures and the summary show them."""

from tmotif_cli.errors import escaped
from tmotif_cli.motifs.classes import Kind

UNDEFINED = "–"


def number(value: float | None) -> str:
    """Whole numbers in full, and others to about three digits."""
    if value is None:
        return UNDEFINED
    if isinstance(value, int):  # A float would round a count above 2**53.
        return f"{value:,}".replace("-", "−")
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}".replace("-", "−", value < 0)


def percent(share: float | None) -> str:
    if share is None:
        return UNDEFINED
    if 0 < share < 1e-5:
        return "<0.001%"
    return f"{100 * share:.3g}%" if share >= 0.1 else f"{100 * share:.2g}%"


def counted(amount: float, noun: str) -> str:
    return f"{number(amount)} {noun}{'' if amount == 1 else 's'}"


def span(seconds: float) -> str:
    """A time in the largest unit that needs at most one decimal."""
    for unit, length in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= length and seconds % (length / 2) == 0:
            return f"{seconds / length:g} {unit}"
    return f"{seconds:.10g} s"


def setting(dt: float | None = None, bias: int | None = None) -> list[str]:
    """The options that a part of a table was counted with, as far as the table tells."""
    return [*([] if dt is None else [f"Δt = {span(dt)}"]), *([] if bias is None else [f"bias {bias}"])]


def kind_words(kind: Kind) -> list[str]:
    return [
        *([] if kind.directed else ["undirected"]),
        *([] if kind.order == "total" else [f"{kind.order} order"]),
    ]


def printable(text: str, longest: int) -> str:
    """User text on one short line. A control character would make an SVG file unreadable."""
    shown = escaped(text)
    return shown if len(shown) <= longest else shown[: longest - 1] + "…"
