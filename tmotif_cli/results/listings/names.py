"""Naming the subgraphs that are listed, and finding the parts of each name among a subgraph's events."""

import threading
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.scope import Role
from tmotif_cli.kernels.tally import distinct_rows
from tmotif_cli.motifs.codes import format_code
from tmotif_cli.motifs.typed import canonical, roles
from tmotif_cli.options.spans import SECOND
from tmotif_cli.results.tables import attribute_schema, attribute_values

_canonical = lru_cache(1 << 16)(canonical)


class Spelling(NamedTuple):
    """How the subgraphs with one key spell their motif's name."""

    name: int
    """Its row in `MotifNames.table`, or -1 if `--motif` leaves it out."""
    endpoints: list[int]
    """For each letter, an endpoint of the subgraph that is at its node; -1 past the last."""
    roles: list[int]
    role_of: list[int]
    """The roles again, by the letters of the subgraph's own code."""
    events: tuple[int, ...]
    """For each event of the name, the subgraph's."""


class Named(NamedTuple):
    sets: np.ndarray
    spellings: list[Spelling]
    which: np.ndarray
    """Each set's spelling."""


class MotifNames:
    """Numbers each motif of each Δt as it first turns up, on any thread."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.attributes = plan, list(attribute_schema(plan))
        self._numbers: dict[tuple, int] = {}
        self._lock = threading.Lock()
        self._spelling = lru_cache(1 << 16)(self._spell)

    def name(self, sets: np.ndarray, keys: np.ndarray, dt: int, event_types: list[str]) -> Named:
        distinct, which = distinct_rows(keys)
        spellings = [self._spelling(tuple(key), sets.shape[1], dt, tuple(event_types)) for key in distinct.tolist()]
        if self.plan.wanted:
            wanted = np.array([spelling.name >= 0 for spelling in spellings])[which]
            sets, which = sets[wanted], which[wanted]
        return Named(sets, spellings, which)

    def role(self, role: Role, dt: int, event_types: tuple[str, ...]) -> tuple[int, int]:
        """The number of the motif, or -1, and the role in its name."""
        spelling = self._spelling(role.key, role.size, dt, event_types)
        return spelling.name, spelling.role_of[role.letter]

    def _spell(self, key: tuple[int, ...], size: int, dt: int, event_types: tuple[str, ...]) -> Spelling:
        period, member = self.plan.read_key(key, size, event_types)
        motif, matches = _canonical(member, self.plan.kind)
        match, role_of = min(matches), roles(matches)
        nodes = [node for event in member.code for node in event]
        spare = size + 1 - len(match.nodes)
        endpoints = [nodes.index(node) for node in match.nodes] + [-1] * spare
        number = -1
        if not self.plan.wanted or motif.code in self.plan.wanted:
            attributes = attribute_values(self.plan, period, motif)
            row = (dt / SECOND, size, format_code(motif.code), *(attributes[name] for name in self.attributes))
            with self._lock:
                number = self._numbers.setdefault(row, len(self._numbers))
        return Spelling(number, endpoints, [role_of[node] for node in match.nodes] + [0] * spare, role_of, match.events)

    def table(self) -> pa.RecordBatch:
        """The columns `dt`, `events`, `motif` and the attributes, for each number."""
        types: dict[str, Any] = {"dt": pa.float64(), "events": pa.int64(), "motif": pa.string()}
        types |= attribute_schema(self.plan)
        schema = pa.schema({name: pa.large_string() if kind == pa.string() else kind for name, kind in types.items()})
        return pa.RecordBatch.from_pylist([dict(zip(types, row)) for row in self._numbers], schema)
