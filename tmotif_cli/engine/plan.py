"""What to count, in the form that travels to threads and workers, and how to read the keys that come back."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from tmotif_cli.engine.node_types import NodeTypes
from tmotif_cli.errors import UsageError
from tmotif_cli.kernels.shapes import EVENTS_PER_WORD, LETTER_BITS
from tmotif_cli.motifs.classes import Kind, classify
from tmotif_cli.motifs.codes import Code, node_count, parse_code
from tmotif_cli.motifs.typed import NO_TYPE, Motif
from tmotif_cli.options.counting import Counting

SINGLE_EVENT = 1 << LETTER_BITS
"""The key of AB."""


@dataclass(frozen=True)
class Plan:
    counting: Counting
    zone: str = "UTC"
    typed_events: bool = False
    node_types: NodeTypes | None = None
    bin_widths: tuple[int, ...] = ()
    """The counted events are also put in bins of these lengths of time."""
    keeps_all: bool = False
    """Whether the table keeps every motif that was counted, and not only the `wanted` ones."""

    @property
    def widest(self) -> int:
        return max(self.counting.dt)

    @property
    def kind(self) -> Kind:
        return Kind(self.counting.order, not self.counting.undirected)

    @property
    def has_types(self) -> bool:
        return bool(self.node_types or self.typed_events)

    @property
    def has_attributes(self) -> bool:
        return bool(self.counting.by) or self.has_types

    @cached_property
    def wanted(self) -> frozenset[Code]:
        """The names of the motifs that `--motif` keeps; empty if it keeps all."""
        codes = {name: parse_code(name) for name in self.counting.motif}
        for name, code in codes.items():
            if len(code) > self.counting.max_events:
                raise UsageError(f"--motif {name} has {len(code)} events; give --max-events {len(code)}")
        return frozenset(classify(code, self.kind)[0].name for code in codes.values())

    def has_total(self, code: Code) -> bool:
        """If not, the motif is searched for on its own, and has no `fraction`."""
        return self.counting.max_gap is None and self.counting.rules.has_total(code)

    @property
    def slowing(self) -> list[str]:
        """The given options that make a search for given motifs list what it could otherwise only count."""
        given = {
            "--ties strict": self.counting.strict_ties,
            f"--order {self.counting.order}": self.counting.order != "total",
            "--node-types": self.node_types,
            "--event-type": self.typed_events,
        }
        return [option for option, value in given.items() if value]

    def key_width(self, size: int) -> int:
        attributes = bool(self.counting.by) + (size + 1) * bool(self.node_types) + size * self.typed_events
        return -(-size // EVENTS_PER_WORD) + attributes

    def write_key(
        self, code: Code, period: int, node_types: Sequence[int], event_types: Sequence[int]
    ) -> tuple[int, ...]:
        """A motif's key, as `read_key` reads it. Give one more node type than events."""
        words = (chain(*code[at : at + EVENTS_PER_WORD]) for at in range(0, len(code), EVENTS_PER_WORD))
        return (
            *(sum(letter << (LETTER_BITS * at) for at, letter in enumerate(word)) for word in words),
            *([period] if self.counting.by else ()),
            *(node_types if self.node_types else ()),
            *(event_types if self.typed_events else ()),
        )

    def read_key(self, key: Sequence[int], size: int, event_types: Sequence[str]) -> tuple[int, Motif]:
        """The period and the typed code that `kernels.shapes.describe` wrote."""
        per_word, mask = 2 * EVENTS_PER_WORD, (1 << LETTER_BITS) - 1
        letters = [key[at // per_word] >> (LETTER_BITS * (at % per_word)) & mask for at in range(2 * size)]
        code = tuple(zip(letters[::2], letters[1::2]))
        rest = key[-(-size // EVENTS_PER_WORD) :]
        period, rest = (rest[0], rest[1:]) if self.counting.by else (0, rest)
        nodes = tuple(self.node_types.labels[at] for at in rest[: node_count(code)]) if self.node_types else ()
        events = tuple(event_types[at] or NO_TYPE for at in rest[-size:]) if self.typed_events else ()
        return period, Motif(code, nodes, events)
