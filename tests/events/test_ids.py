"""Node ids, ignored nodes, hubs and node-type files."""

import gzip
from decimal import Decimal

import pyarrow as pa
import pytest
from reading import CSV, EVENTS, calls, node_types, read, refusal, small_blocks, typed_calls

from tmotif_cli.errors import TmotifError


@pytest.mark.parametrize(
    "node",
    ["0123", "00", "+123", "-0", "-5", "0x1F", "1e5", "1.50", "+358 40 123", "9" * 20, str(2**63), "NA", "a,b", "李"],
)
def test_ids_stay_as_written(node):
    assert read(calls(caller=["123", node], callee=["7", "7"])).pairs == [("123", "7"), (node, "7")]


@pytest.mark.parametrize("written", [" 123 ", "\xa0123", "\u202a123\u202c", "\ufeff123", "123\u200b"])
def test_space_and_invisible_marks_around_an_id_are_dropped(written):
    assert read(calls(caller=[written])).pairs == [("123", "b")]


def test_text_id_that_first_appears_late(monkeypatch):
    small_blocks(monkeypatch)
    callers = [*map(str, range(1, 2000)), "007"]
    result = read(calls(caller=callers, callee=["0"] * 2000))
    assert result.pairs == [(caller, "0") for caller in callers]
    assert result.summary.counts["rows_read"] == 2000


def test_integers_in_one_file_and_text_in_the_next():
    result = read(typed_calls(caller=[1], callee=[2]), typed_calls(caller=["01"], callee=["1"]))
    assert result.pairs == [("1", "2"), ("01", "1")]


@pytest.mark.parametrize(
    ("array", "node"),
    [
        (pa.array([7], pa.int8()), "7"),
        (pa.array([2**64 - 1], pa.uint64()), str(2**64 - 1)),
        (pa.array([358401234567.0]), "358401234567"),
        (pa.array([Decimal(10**20)]), str(10**20)),
        (pa.array([Decimal("123.00")]), "123"),
        (pa.array(["07"]).dictionary_encode(), "07"),
        (pa.array([b"07"]), "07"),
        (pa.array([b"\xff\x01"], pa.binary(2)), "ff01"),
    ],
)
def test_parquet_id_types(array, node):
    assert read(typed_calls(caller=array)).pairs == [(node, "b")]


@pytest.mark.parametrize("array", [[1, None], ["a", None], [1.0, float("nan")]])
def test_null_id_is_a_bad_row(array):
    assert "row 2: column 'caller'" in refusal(typed_calls(caller=array))
    assert read(typed_calls(caller=array), bad_rows="skip").rows == [1]


@pytest.mark.parametrize("node", ["3.58401E+11", "3,58401E+11", "3.58401e+11", "4E+11", "3.58E+011"])
def test_ruined_id_is_an_error_even_when_skipping(node):
    message = refusal(calls(caller=["1", node]), bad_rows="skip")
    assert f"row 3: column 'caller': '{node}' is an id that was turned into a rounded number" in message


def test_float_id_too_long_to_be_exact():
    assert "rounded number" in refusal(typed_calls(caller=[1e18]))


def test_ids_that_pandas_wrote_as_floats_match_the_other_ids():
    assert read(calls(caller=["1", "2"], callee=["2.0", "1.0"])).pairs == [("1", "2"), ("2", "1")]
    assert read(calls(caller=["1.0"], callee=["2.0"]), calls(caller=[2], callee=[1])).pairs == [("1", "2"), ("2", "1")]


def test_self_calls_compare_ids_as_written():
    result = read(calls(caller=["1", "01"], callee=["1", "1"]))
    assert (result.pairs, result.summary.counts["self_calls"]) == ([("01", "1")], 1)


def test_ignore_node():
    result = read(CSV, ignore_node=("11", "anonymous"))
    assert (result.events, result.summary.counts["ignored"]) == ([EVENTS[1]], 2)
    unmatched = read(CSV, ignore_node=("011",))
    assert unmatched.events == EVENTS
    assert "matched no event" in unmatched.warnings
    assert "no such file" in refusal(CSV, ignore_node=("absent.txt",))


@pytest.mark.parametrize(
    "data",
    [
        b"# service numbers\n11\n\nJos\xc3\xa9",
        '"11"\r\n José \r\n'.encode("utf-16"),
        "11\rJosé\r".encode("cp1252"),
        gzip.compress("\ufeff11\nJosé\n".encode(), mtime=0),
        "node,note\n11,voicemail\nJosé,test phone\n".encode(),
    ],
)
def test_ignore_node_file(tmp_path, data):
    (tmp_path / "ignore.txt").write_bytes(data)
    result = read(calls(caller=["11", "José", "c"]), ignore_node=(str(tmp_path / "ignore.txt"),))
    assert result.pairs == [("c", "b")]


def test_hub_warning():
    callers, callees = range(1000), [5000 + at if at % 4 else 121 for at in range(1000)]
    assert "node 121 is in 25% of the events" in read(calls(caller=callers, callee=callees)).warnings
    assert read(calls(caller=callers, callee=callees), ignore_node=("121",)).warnings == ""
    assert read(CSV).warnings == ""
    assert "'#1' was read as a node" in read("2,1,4\n#1,2,5\n").warnings
    assert "'1.0' was read as a node" in read(calls(caller=["1", "1.0"])).warnings
    assert "--ignore-node NULL" in read(calls(caller=["NULL"])).warnings


@pytest.mark.parametrize(
    "content",
    [
        "node,type\n1,f\n2,m\n",
        "1,f\n2,m\n",
        "1 f\n2\tm\n",
        "Subscribers\n\nMSISDN;Tariff\r\n1;f\r\n\r\n2; m \r\n3;\r\n",
        "# user gender\n1 f\n2 m\n",
        "gender,id\nf,1\nm,2\n",
        "plan,msisdn\nf,1\nm,2\n",
        ",kunde,tarif\n0,1,f\n1,2,m\n",
        "age,user_id,sex\n30,1,f\n40,2,m\n",
        "node,type\n1.0,f\nnode,type\n2.0,m\n",
        "node,type\n1,f\n2,m\n".encode("utf-16"),
        gzip.compress(b"node,type\n1,f\n2,m\n", mtime=0),
        '{"node": 1, "type": "f"}\n{"node": 2, "type": "m"}\n',
        pa.table({"x": [1, 2, 3], "y": ["f", "m", None]}),
    ],
    ids=range(14),
)
def test_node_types(content):
    assert node_types(content) == {"1": "f", "2": "m"}


def test_node_types_under_a_header_that_could_be_a_row():
    assert node_types("user,female\n0,0\n2,1\n") == {"0": "0", "2": "1"}


@pytest.mark.parametrize(
    "rows",
    [
        {"alice": "f", "bob": "m"},
        {"alice": "female", "bob": "male"},
        {"alice": "customer", "bob": "staff"},
        {"alice": "staff", "bob": "user", "carol": "user"},
        {"alice": "staff", "user": "guest", "carol": "staff"},
        {"voicemail": "service", **{str(node): "person" for node in range(9)}},
        {"Ann Lee": "pay as you go", "Bo Ek": "pay as you go"},
        {"007": "é", "7": "x"},
    ],
)
@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("header", [(), ("node", "type"), ("Kunde", "Tarif"), ("Customer name", "Price plan")])
def test_no_node_is_lost_as_a_header(rows, delimiter, header):
    found = node_types("".join(delimiter.join(row) + "\n" for row in [header, *rows.items()]))
    # An unknown header is kept as a row, which is harmless: no event has such a node.
    assert {node: kind for node, kind in found.items() if (node, kind) != header} == rows


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("x,y,z\n1,2,3\n", "needs just two"),
        ("node\n1\n", "needs just two"),
        ("node,type\n1,f\n,m\n", "row 3: the node is empty"),
        ("node,type\n1,f\n2,m,x\n", "row 3"),
        ("node,type\n3.58401E+11,f\n", "rounded number"),
        (pa.table({"node": [1], "type": [["f"]]}), "not plain values"),
    ],
    ids=range(6),
)
def test_unreadable_node_types(text, problem):
    with pytest.raises(TmotifError, match=problem):
        node_types(text)
