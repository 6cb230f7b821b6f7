"""Files that list nodes: their types, or the ones to ignore."""

import os
import re
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import ids
from tmotif_cli.cells.names import simplify
from tmotif_cli.errors import TmotifError
from tmotif_cli.events.naming import as_in_events, renames
from tmotif_cli.formats.finding import find_sources
from tmotif_cli.formats.raw import Hints, Pending, RawTable
from tmotif_cli.formats.registry import open_table
from tmotif_cli.formats.sources import Source
from tmotif_cli.options.reading import Reading
from tmotif_cli.runtime.arrays import column, whole
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.restart import until_done
from tmotif_cli.runtime.temporary import Workspace
from tmotif_cli.runtime.threads import Pool
from tmotif_cli.summary import Doubt

_NODE_STEMS = "node user id msisdn number phone subscriber customer person vertex name caller".split()
_NODE_NAMES = {stem + suffix for stem in _NODE_STEMS for suffix in ("", "id", "number")}
_TYPE_NAMES = "type nodetype label class group category gender sex female male role segment kind plan tariff".split()
_LEGACY_NAMES = ("cp1252", "windows1252", "latin1", "iso88591")


def is_node_file(value: str) -> bool:
    """Whether a value of --ignore-node names a file. An id such as `anonymous` never does by accident."""
    return ("." in value or "/" in value) and os.path.exists(value) and not os.path.isdir(value)


def ignored_nodes(given: Sequence[str], workspace: Workspace) -> pa.Array:
    from tmotif_cli.formats.text import TextFile

    nodes = []
    for value in given:
        if not is_node_file(value):
            if value.lower().endswith((".txt", ".csv", ".tsv", ".list")):
                raise TmotifError(f"cannot read {value} for --ignore-node: no such file")
            nodes.append(value.strip())
            continue
        for source in find_sources([value], workspace):
            with source.failures():
                lines = [line.strip() for line in TextFile(source, None).whole().splitlines()]
            nodes += [_first_cell(line) for line in lines if line and not line.startswith("# ")]
    # An argument that is not valid UTF-8 arrives with surrogates, which Arrow refuses.
    return pa.array([node.encode(errors="replace") for node in nodes], ids.TEXT)


def _first_cell(line: str) -> str:
    quoted = re.match(r'"([^"]*)"', line)
    return (quoted[1] if quoted else re.split(r"[,;\t]", line)[0]).strip()


def read_node_types(given: Any, reading: Reading, context: Context) -> pa.Table:
    """Read `--node-types` as `node` (integers or text) and `type` (a dictionary of text), without empty types."""
    sources = find_sources([given], context.workspace)
    parts = until_done(lambda: [part for source in sources for part in _read(source, context.workspace, context.pool)])
    for source in sources:
        if source.legacy and simplify(reading.encoding or "") not in _LEGACY_NAMES:
            evidence = f"{source.name} is not UTF-8 and was read as Windows-1252"
            context.summary.noticed.append(Doubt("encoding", evidence, "save it as UTF-8, or give --encoding cp1252"))
    node = ids.TEXT if any(part["node"].type == ids.TEXT for part in parts) else pa.int64()
    schema = pa.schema({"node": node, "type": pa.dictionary(pa.int32(), ids.TEXT)})
    table = pa.Table.from_batches([part.cast(schema) for part in parts], schema).unify_dictionaries()
    if not renames(reading):
        return table
    nodes, rows = as_in_events(whole(table["node"]), reading)
    return pa.table({"node": nodes, "type": whole(table["type"]).take(column(rows))})


def _is_header(cells: list[str]) -> bool:
    """Whether a first row names the columns. Of two cells, the second alone is no proof: `alice,customer` is a row."""
    names = [simplify(cell) for cell in cells]
    if len(names) < 2 or any(map(str.isdigit, names)):
        return False
    if len(names) == 2:
        return names[0] in _NODE_NAMES or (names[0] in _TYPE_NAMES and names[1] in _NODE_NAMES)
    return not _NODE_NAMES.isdisjoint(names)


def _columns(table: RawTable) -> tuple[int, int]:
    names = {at: simplify(name) for at, name in enumerate(table.names)}
    used = [at for at, name in names.items() if name and not name.startswith(("unnamed", "indexlevel"))]
    nodes = [at for at in used if names[at] in _NODE_NAMES]
    types = [at for at in used if names[at] in _TYPE_NAMES]
    if len(nodes) == 1 and len(types) == 1:
        return nodes[0], types[0]
    used = list(names) if len(names) == 2 else used
    if len(used) != 2:
        raise TmotifError(
            f"{table.source.name} has the columns {', '.join(map(repr, table.names[:20]))}; --node-types needs "
            "just two, node and type, or two with those names"
        )
    return (used[1], used[0]) if nodes == used[1:] or types == used[:1] else (used[0], used[1])


def _read(source: Source, workspace: Workspace, pool: Pool) -> Iterator[pa.RecordBatch]:
    table = open_table(source, workspace, Hints(_is_header))
    node_column, type_column = _columns(table)
    for at in (node_column, type_column):
        if pa.types.is_nested(kind := table.sample(at).type):
            raise TmotifError(f"{source.name}, column {table.names[at]!r} holds {kind}, not plain values")
    floats = ids.has_float_suffix(ids.plain(table.sample(node_column)))
    escaped = bool(table.delimiter) and table.names == ["node", "type"]

    def decode(pending: Pending) -> pa.RecordBatch:
        raw = pending.parse()
        with source.failures():
            nodes, types = map(ids.plain, raw.columns)
            nodes, faults = ids.clean(ids.without_float_suffix(nodes) if floats else nodes, not table.typed)
            if pa.types.is_floating(types.type):
                types = pc.if_else(pc.is_nan(types), None, types)
            types = ids.as_labels(types, escaped)
        problems = list(raw.broken)
        for fault in faults:
            problems += [(int(row), f"the node {fault.problem}") for row in raw.rows[fault.rows][:1]]
        if problems:
            raise TmotifError("{}, row {}: {}; mend or delete the row".format(source.name, *min(problems)))
        if escaped and nodes.type == ids.TEXT:
            nodes = ids.unescape_formulas(nodes)
        batch = pa.RecordBatch.from_arrays([nodes, types], ["node", "type"])
        typed = pc.not_equal(types.dictionary, "")
        return batch if pc.all(typed).as_py() else batch.filter(typed.take(types.indices))

    return pool.map(decode, table.raw_batches([node_column, type_column], 1 << 18))
