"""Random input for the sniffing and the motif-name parser. FUZZ_EXAMPLES=5000 makes it a long run."""

import datetime as dt
import gzip
import json
import os
from unittest.mock import patch

import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import BODY, CSV, TABLE, T, calls, node_types, parquet, read, refusal

from tmotif_cli.errors import TmotifError
from tmotif_cli.motifs.codes import code_of, format_code, parse_code

fuzz = settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", "120")))


def outcome(function, *arguments, **options):
    """The result, or None for a refusal in one line. Any other exception fails the test."""
    try:
        return function(*arguments, **options)
    except TmotifError as error:
        assert len(str(error).splitlines()) == 1, str(error)
        return None


@fuzz
@given(st.text() | st.text("ABCDabzıſK- \n", max_size=20) | st.from_regex(r"[A-F]{2}(-[A-F]{2}){0,6}", fullmatch=True))
def test_motif_name_is_canonical_or_refused(name):
    if code := outcome(parse_code, name):
        assert code == code_of(name.strip().upper().split("-")) == parse_code(format_code(code))


def _stream(table):
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


TEXTS = [
    CSV,
    BODY.replace(",", " "),
    "a b 1\nb c 2\n",
    "node,type\n1,f\nbob,m\n",
    'Calls\n# note\nDate;Time;From;To;End\n13.03.2024;14:25:01;"a\nb";+1;14:27:02\n14.03.2024;9:00:00;c;007;\n',
    calls(time=["2024-03-13T14:25:01.5+02:00", "2024-10-27 03:30:00"], duration=["0:02:01", "1,234.5"]),
    calls(time=["3/13/2024 2:25 PM", "1/2/24"], duration=["2m 1s", "1e3"]),
    calls(time=["20240313142501", "20240313142502"], end=["1.7e9", "45364.6007"]),
    "".join(json.dumps(row) + "\n" for row in TABLE.to_pylist()),
    json.dumps(TABLE.to_pylist(), indent=1),
]
SEEDS = [
    *map(str.encode, TEXTS),
    CSV.encode("utf-16"),
    gzip.compress(CSV.encode(), mtime=0),
    parquet(TABLE),
    _stream(TABLE),
]
PIECES = [bytes([byte]) for byte in b"\",;\t |\n\r#%\0\xff\\'{}[]:.-+eE09"]
PIECES += [
    text.encode() for text in ("\ufeff", "٣", "²", "\u2028", "9" * 25, "e999", "time", "null", "sep=", "\\ud800")
]
OPTIONS = [
    {},
    {"bad_rows": "skip"},
    {"timezone": "Europe/Helsinki", "bad_rows": "skip"},
    {"columns": "time,source,target,duration"},
    {"time_format": "excel"},
    {"time_unit": "ns", "duration_unit": "h", "decimal": ","},
    {"delimiter": "space"},
    {"encoding": "utf-8"},
]


@st.composite
def mutants(draw):
    data = draw(st.sampled_from(SEEDS))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        raw = draw(st.sampled_from(PIECES) | st.binary(max_size=2) | st.just(data[at // 2 : at]))
        data = data[:at] + raw + data[at + draw(st.sampled_from([0, 1, len(raw), 9, len(data)])) :]
    return data


@fuzz
@given(mutants(), st.sampled_from(OPTIONS))
def test_damaged_file_is_read_or_refused(data, options):
    if result := outcome(read, data, **options):
        assert len(result.events) == result.summary.events
        assert all(source and target and duration >= 0 for _, source, target, duration in result.events)
    assert all(node and kind for node, kind in (outcome(node_types, data) or {}).items())


IDS = st.sampled_from(
    ["1", "22", "007", "+358 40 1", "9" * 20, "a", "to", "from", "time", "José", "#1", "Doe, J", 'x"y', "a;b", "a|b"]
) | st.from_regex(r"[a-c1-3]([a-c0-3 ,;|\"#\n]{0,3}[a-c1-3])?", fullmatch=True)
SPELLINGS = ["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%Y%m%d%H%M%S", ""]


@st.composite
def written_tables(draw):
    """Events, a file of them in some dialect, and the options that it needs."""
    pairs = draw(st.lists(st.lists(IDS, min_size=2, max_size=2, unique=True), min_size=1, max_size=12))
    events = [(T + 40_000 * at, *pair, draw(st.integers(0, 4000)) / 2) for at, pair in enumerate(pairs)]
    delimiter, spelling = draw(st.sampled_from(",;\t| ")), draw(st.sampled_from(SPELLINGS))
    point, quote_all = draw(st.sampled_from(".,")), draw(st.booleans())
    roles = draw(st.permutations(["time", "source", "target", "duration", "_"]))

    def line(cells):
        def quoted(cell):
            needed = quote_all or cell.startswith("#") or any(mark in cell for mark in delimiter + '"\n')
            return '"' + cell.replace('"', '""') + '"' if needed else cell

        return delimiter.join(map(quoted, cells))

    def row(time, source, target, duration):
        time = dt.datetime.fromtimestamp(time, dt.UTC).strftime(spelling) or str(time)
        cells = {"time": time, "source": source, "target": target, "duration": str(duration).replace(".", point)}
        return line([cells.get(role) or draw(IDS) for role in roles])

    lines = [row(*event) for event in events]
    header = draw(st.sampled_from([[], [line(roles)], ["# " + line(roles)]]))
    for extra in draw(st.lists(st.sampled_from(["", "# a note, with 2 parts", '# 5" phone', *header]), max_size=2)):
        lines.insert(draw(st.integers(0, len(lines))), extra)
    title = draw(st.sampled_from([[], ["Calls"], ["Calls from March to April", ""], ["Exported 2024-05-01, by admin"]]))
    text = "".join(line + draw(st.shared(st.sampled_from(["\n", "\r\n", "\r"]))) for line in title + header + lines)
    data = text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return events, data, {} if header else {"columns": ",".join(roles)}


@fuzz
@given(written_tables(), st.sampled_from([0, 4096]))
def test_table_in_any_dialect_reads_back_or_is_refused(case, tiny):
    events, data, options = case
    with patch("tmotif_cli.formats.text.TINY_BYTES", tiny):
        result = outcome(read, data, **options)
    if result:
        assert result.events == events


def test_first_row_with_word_ids_among_numbers_is_not_a_header():
    rows = [f"anonymous,voicemail,{T}\n"] + [f"{at},{at + 1},{T + at}\n" for at in range(1, 9)]
    assert read("".join(rows)).pairs[0] == ("anonymous", "voicemail")


def test_title_with_as_many_words_as_the_rows_is_not_a_spaced_header():
    text = "Calls from March to April\n" + "a,b,03/13/2024 02:25:01 PM,+358 40 1\n" * 2
    assert read(text, columns="source,target,time").events == [(T, "a", "b", 0)] * 2


def test_pipe_in_an_id_is_not_the_delimiter():
    assert read("a|b,c,5\n").pairs == [("a|b", "c")]


def test_ambiguous_date_after_a_broken_one():
    assert "whether '1/2/24' has the day or the month first" in refusal(calls(time=["3/125 PM", "1/2/24"]))


def test_stray_quote_in_a_comment_above_a_quoted_line_break():
    assert read('from,to,time\na,b,1\n# 5" phone\n"c\nd",e,2\n').pairs == [("a", "b"), ("c\nd", "e")]


def test_title_with_as_many_words_as_there_are_tabbed_columns():
    assert read("Our call log\n+358 40\tb\t1\n" + "a\tb\t2\n" * 3).pairs[0] == ("+358 40", "b")
    assert read("Our call log\n" + "a\tb\t2\n" * 3).summary.inputs[0]["format"].startswith("tab")


def test_space_in_a_time_is_not_the_delimiter():
    assert read("1,2,2024-03-13 14:25:01\n" * 3).events == [(T, "1", "2", 0)] * 3


def test_quoted_values_that_start_and_end_with_a_line_break():
    text = "from,note,to,time\n" + 'a,"\nx\n",b,1\n' * 3 + 'c,5" phone,d,2\n'
    assert read(text).rows == [2, 5, 8, 11]


def test_arrow_stream_with_an_impossible_length():
    batch = TABLE.to_batches()[0].serialize()
    length = pa.ipc.read_message(batch).body.size.to_bytes(8, "little")
    data = TABLE.schema.serialize().to_pybytes() + batch.to_pybytes().replace(length, (2**60).to_bytes(8, "little"), 1)
    assert "larger than memory; the file is truncated or corrupt" in refusal(data)
