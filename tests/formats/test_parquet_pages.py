"""Our own reading of Parquet's pages gives what Arrow gives, or leaves the file to Arrow."""

import os
from unittest.mock import patch

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import parquet, raw

from tmotif_cli.compiler import calls, machine
from tmotif_cli.errors import TmotifError
from tmotif_cli.formats import parquet as module
from tmotif_cli.kernels import pages, snappy

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "150"))
pytestmark = [
    pytest.mark.skipif(bool(machine.obstacle()), reason="without machine code, Arrow reads all"),
    pytest.mark.filterwarnings("ignore::tmotif_cli.errors.SlowerWarning"),
]


@pytest.fixture(autouse=True)
def handed_over(monkeypatch):
    """Small files are read by pages too. Gives the columns that were then left to Arrow."""
    monkeypatch.setattr(module, "_FEWEST_PAGED_ROWS", 64)
    monkeypatch.setattr(module, "_FEWEST_IN_A_GROUP", 1)
    names, from_row = set(), module.ParquetTable._from_row
    monkeypatch.setattr(
        module.ParquetTable, "_from_row", lambda self, at, *rest: names.add(self.names[at]) or from_row(self, at, *rest)
    )
    return names


def sample(rows=3500):
    draw = np.random.default_rng(rows).integers
    wide = draw(-(2**63), 2**63 - 1, rows)
    return pa.table(
        {
            "rising": np.cumsum(draw(3, size=rows)) + 1_700_000_000,
            "wide": wide,
            "constant": np.full(rows, 7),
            "runs": np.repeat(draw(300, size=rows), draw(1, 20, rows))[:rows],
            "unsigned": wide.view(np.uint64),
            "real": wide / 3,
            "stamp": pa.array(draw(10**15, size=rows), pa.timestamp("us", "Europe/Helsinki")),
            "hex": [f"{value:x}" * (value % 5) for value in draw(10**9, size=rows).tolist()],
            "repeats": pa.array([f"é{value}" for value in draw(90, size=rows)], pa.large_string()),
        }
    )


def by_arrow(content):
    with patch.object(module.ParquetTable, "_paged", lambda *_: None):
        return raw(content)[1]


def paged_columns(content):
    with patch.object(module, "PagedColumn", wraps=module.PagedColumn) as made:
        rows = raw(content)[1]
    return rows, {call.args[1].path for call in made.call_args_list}


@pytest.mark.parametrize(
    "writer",
    [
        {},
        {"use_dictionary": False},
        {"data_page_size": 300, "write_batch_size": 50},
        {"data_page_size": 2000, "write_batch_size": 100, "dictionary_pagesize_limit": 600},
        {"row_group_size": 777, "write_page_checksum": True, "write_page_index": True},
        {"row_group_size": 1000, "version": "2.4", "use_dictionary": ["wide", "hex"]},
    ],
    ids=str,
)
@pytest.mark.parametrize("nullable", [True, False])
def test_arrows_files(handed_over, writer, nullable):
    table = sample()
    content = parquet(table.cast(pa.schema(field.with_nullable(nullable) for field in table.schema)), **writer)
    assert paged_columns(content) == (by_arrow(content), set(table.column_names))
    assert not handed_over


def test_duckdbs_files(tmp_path, handed_over):
    table = sample(9000).drop_columns("stamp")
    duckdb.from_arrow(table).write_parquet(str(path := tmp_path / "calls.parquet"), row_group_size=4096)
    assert paged_columns(path) == (by_arrow(path), set(table.column_names))
    assert not handed_over


@pytest.mark.parametrize(
    "writer",
    [
        {"data_page_version": "2.0"},
        {"compression": "zstd"},
        {"write_statistics": False},
        {"use_dictionary": False, "column_encoding": {"rising": "DELTA_BINARY_PACKED", "real": "BYTE_STREAM_SPLIT"}},
        {"use_deprecated_int96_timestamps": True},
        {"coerce_timestamps": "ms", "allow_truncated_timestamps": True},
    ],
    ids=str,
)
def test_other_pages_are_left_to_arrow(writer):
    content = parquet(sample(), row_group_size=1500, **writer)
    assert raw(content)[1] == by_arrow(content)


def test_types_that_are_not_stored_as_they_are():
    values = pa.array(range(2000))
    kinds = [pa.timestamp("s"), pa.duration("s"), pa.date64(), pa.time64("us"), pa.int32(), pa.decimal128(22, 2)]
    content = parquet(pa.table({str(kind): values.cast(kind) for kind in kinds}))
    assert raw(content)[1] == by_arrow(content)


def test_nulls_that_the_footer_denies(monkeypatch, handed_over):
    monkeypatch.setattr(module, "is_simple", lambda *_: True)
    values = [None if row == 2600 else row for row in range(5000)]
    content = parquet(pa.table({"a": values}), row_group_size=1700, data_page_size=500, write_batch_size=50)
    assert raw(content)[1] == [(value,) for value in values]
    assert handed_over == {"a"}


def test_a_wrong_checksum_is_an_error():
    values = np.random.default_rng(0).integers(2**62, size=3000)
    content = bytearray(parquet(pa.table({"a": values}), use_dictionary=False, write_page_checksum=True))
    content[content.index(values[1500].tobytes())] ^= 1
    with pytest.raises(TmotifError, match="checksum"):
        raw(bytes(content))


def _slowly(kernel):
    """As plain Python, where an index past the end is an error."""
    return lambda *arguments: calls._run_slowly(kernel.__wrapped__, arguments, machine.Obstacle("for a test", ""))


_SMALL = parquet(sample(90).select(["runs", "hex", "rising"]), use_dictionary=["runs", "hex"], row_group_size=70)
_FOOTER = len(_SMALL) - 8 - pq.read_metadata(pa.BufferReader(_SMALL)).serialized_size


@pytest.mark.parametrize("labels", [5, 70])
def test_a_page_that_arrow_passes_over_is_an_error(labels):
    content = bytearray(
        parquet(pa.table({"a": range(200), "b": [f"x{row % labels}" for row in range(200)]}), row_group_size=70)
    )
    content[pq.read_metadata(pa.BufferReader(content)).row_group(1).column(1).data_page_offset + 1] = 16
    with pytest.raises(TmotifError, match=r"rows .* the footer says"):
        raw(bytes(content))


@settings(max_examples=EXAMPLES // 2)
@given(st.randoms(use_true_random=True))
def test_damage_is_refused_or_read_as_arrow_reads_it(random):
    def outcome(read):
        try:
            return read(bytes(content))
        except (TmotifError, UnicodeDecodeError):
            return None

    content = bytearray(_SMALL)
    content[random.randrange(4, _FOOTER)] ^= random.choice([1 << random.randrange(8), random.randrange(256)])
    kernels = {name: _slowly(getattr(pages, name)) for name in ("read_headers", "read_words", "read_text")}
    with patch.multiple(pages, **kernels):
        ours = outcome(lambda content: raw(content)[1])
    assert ours == outcome(lambda content: raw(content)[1])
    # Arrow also refuses damage to fields that bear on no value, such as a page's statistics.
    assert ours == outcome(by_arrow) or (outcome(by_arrow) is None and ours == by_arrow(_SMALL))


_PHRASES = st.tuples(st.binary(min_size=1, max_size=90), st.integers(1, 40))
_TEXTS = st.lists(_PHRASES, min_size=1, max_size=6).map(lambda parts: b"".join(text * n for text, n in parts * 2))


@settings(max_examples=EXAMPLES)
@given(st.lists(_TEXTS, min_size=1, max_size=3))
def test_snappy_against_arrows(texts):
    texts = [text + bytes(-len(text) % 8) for text in texts]
    blocks = [pa.compress(text, "snappy", asbytes=True) for text in texts]
    stored = np.frombuffer(b"".join(blocks) + bytes(snappy.SLACK), np.uint8).copy()
    stop, size = np.cumsum(list(map(len, blocks))), np.array(list(map(len, texts)))
    headers = pages.Headers(np.append(0, stop[:-1]), stop, size, size // 8, np.full(len(size), pages.PLAIN), 0 * size)
    room, out = np.zeros(2 * (size.max() + snappy.SLACK), np.uint8), np.zeros(size.sum() // 8, np.int64)
    assert pages.read_words(pages.Pages(stored, headers, False), room, out[:0], 0, out) == 0
    assert out.tobytes() == b"".join(texts)
