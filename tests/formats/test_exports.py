"""Envelopes, logs that name their fields, headers of unknown names, and exports that must be converted first."""

import json
import shutil
import subprocess
from itertools import product

import pytest
from reading import CSV, EVENTS, HEADER, T, node_types, raw, read, refusal, small_blocks

from tmotif_cli.formats.raw import SeveralSheets
from tmotif_cli.formats.sheets import _only

RECORDS = [dict(zip(HEADER.strip().split(","), event)) for event in EVENTS]


def lines(*objects, indent=None):
    return "".join(json.dumps(item, indent=indent) + "\n" for item in objects)


def converted(path, message, after):
    command = message.partition(after)[2].replace("its_table", "cdr").replace("its, columns", HEADER.strip())
    subprocess.run(command, shell=True, check=True, cwd=path.parent)
    return read(path.parent / command.rpartition("> ")[2]).events


@pytest.mark.parametrize("part", [1 << 16, 3])
@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(
    "pages",
    [
        [{"page": 0, "calls": RECORDS, "errors": [], "tags": ["a"], "total": 1.5e10}],
        [{"data": {"calls": RECORDS}, "meta": {"next": None}}],
        [{"from": "2024-03-01", "to": "2024-03-31", "calls": RECORDS}],
        [{"calls": [], "page": 0}, {"calls": RECORDS[:2]}, {"calls": RECORDS[2:]}, {"calls": []}, {"calls": None}],
    ],
)
def test_envelopes(pages, indent, part, monkeypatch):
    monkeypatch.setattr("tmotif_cli.formats.text._PART_BYTES", part)
    result = read(lines(*pages, indent=indent))
    assert (result.events, result.rows) == (EVENTS, [1, 2, 3])


@pytest.mark.parametrize("kept", [0, 1 << 24])
def test_envelopes_past_the_limit_of_a_line(kept, monkeypatch):
    monkeypatch.setattr("tmotif_cli.formats.json_documents._KEPT_TEXT", kept)
    page = {"calls": [{"time": T + at, "from": "é", "to": "b", "note": "x" * 20} for at in range(20_000)]}
    assert raw(lines(page, page))[1] == [(str(T + at), "é", "b", "x" * 20) for at in range(20_000)] * 2


def test_envelope_of_unknown_names():
    assert raw(lines({"a": 1, "b": 2, "c": 3, "rows": [{"x": 1, "y": 2}]}))[1] == [("1", "2")]


def test_last_page_in_a_file_of_its_own_is_empty():
    assert read(lines({"page": 1, "calls": RECORDS}), lines({"page": 2, "size": 0, "calls": []})).events == EVENTS


def test_page_without_the_list_is_a_bad_row():
    assert "row 4: " in refusal(lines({"calls": RECORDS}, {"error": "too many requests", "next": None}))


def test_truncated_envelope():
    assert "truncated" in refusal(lines({"calls": RECORDS}, {"calls": RECORDS})[:-30])


@pytest.mark.parametrize("legs", [[], [{"x": 1}], RECORDS])
def test_an_event_with_a_list_of_objects_is_no_envelope(legs):
    assert read(lines({"legs": legs} | RECORDS[0])).events == EVENTS[:1]


def test_events_of_unknown_names_with_lists_are_no_envelopes():
    events = [{"x": "a", "y": "b", "z": T, "items": [{"sku": 1, "n": 2, "price": 3}]}] * 2
    assert read(lines(*events), columns="source,target,time").pairs == [("a", "b")] * 2


@pytest.mark.skipif(not shutil.which("jq"), reason="needs jq")
def test_two_lists_are_named_with_a_command_that_works(tmp_path):
    (path := tmp_path / "a page").write_text(lines({"data": {"all calls": RECORDS}, "links": [{"rel": "next"}]}))
    assert "'data.all calls', 'links'" in (message := refusal(path))
    assert converted(path, message, "as in: ") == EVENTS


def zeek(*rows, fields="ts uid id.orig_h id.resp_h duration"):
    opening = ["#set_separator ,", "#empty_field (empty)", "#unset_field -", "#path conn", "#open 2024-03-13-18-35-13"]
    lines = [
        *opening,
        f"#fields {fields}",
        "#types time string addr addr interval",
        *rows,
        "#close 2024-03-13-19-00-00",
    ]
    return "#separator \\x09\n" + "".join(line.replace(" ", "\t") + "\n" for line in lines)


@pytest.mark.parametrize("block", [1 << 20, 7])
def test_zeek_logs_joined_with_cat(block, monkeypatch):
    small_blocks(monkeypatch, block)
    text = zeek() + zeek(f"{T}.5 C1 a b 2") + zeek(f"{T + 9} - b c -")
    table, rows = raw(text)
    assert (table.has_header, table.names) == (True, ["ts", "uid", "id.orig_h", "id.resp_h", "duration"])
    assert rows == [(f"{T}.5", "C1", "a", "b", "2"), (str(T + 9), "-", "b", "c", "-")]
    result = read(text, source="id.orig_h", target="id.resp_h")
    assert (result.events, result.rows) == ([(T + 0.5, "a", "b", 2), (T + 9, "b", "c", 0)], [18, 28])
    assert read(text, columns="time,_,target,source").pairs == [("b", "a"), ("c", "b")]


def test_zeek_log_with_no_rows():
    table, rows = raw(zeek())
    assert (len(table.names), rows) == (5, [])


def test_unset_address_is_no_node():
    assert "row 10: column 'id.orig_h': the value is empty" in refusal(
        zeek(f"{T} C1 a b 2", f"{T} C2 - b 2"), source="id.orig_h", target="id.resp_h"
    )


def test_joined_logs_whose_fields_moved_are_refused():
    text = zeek(f"{T} C1 a b 2") + zeek(f"{T} C1 a b 2", fields="ts uid id.resp_h id.orig_h duration")
    assert "row 17: #fields" in refusal(text, columns="time,_,source,target", bad_rows="skip")


@pytest.mark.parametrize("delimiter", " \t")
def test_w3c_log(delimiter):
    opening = (
        "#Software: Internet Information Services\r\n#Date: 2024-03-13 14:25:01\r\n#Fields: date time c-ip s-ip\r\n"
    )
    text = (opening + "2024-03-13 14:25:01 a b\r\n".replace(" ", delimiter)) * 2
    assert read(text, source="c-ip", target="s-ip").events == [(T, "a", "b", 0)] * 2


@pytest.mark.parametrize("comment", ["#fields are as follows\n", "#Fields: a b c d\n"])
def test_comment_about_fields_above_a_header(comment):
    assert read(comment + CSV.replace(",", " ")).events == EVENTS


@pytest.mark.parametrize(
    ("title", "rows"), [("", 0), *product(["", "Report\n\n", "Ticket:{0}T1\nTotal:{0}29\n"], [1, 2, 30])]
)
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("uid1;uid2;time", f"1;2;{T}"),
        ("n1 n2 t0", "1 2 5"),
        ("p1,p2,t", "p7,p8,5"),
        ("number,time", f"5550101,{T}"),
        ("contact,when", "ann,2024-03-13 14:25:01"),
        ("кто1,кто2,когда", "анна,борис,13 Mar 2024"),
        ("发送1\t接收1\t时间1", "甲\t乙\t1.5e9"),
        ("x1,x2,Heure (UTC+01:00),x4", "a,b,13/03/2024 14:25,"),
    ],
)
def test_header_of_unknown_names(header, row, title, rows):
    mark = next(mark for mark in ";,\t " if mark in header)
    table, found = raw(title.format(mark) + header + "\n" + (row + "\n") * rows)
    assert (table.has_header, table.names, found) == (True, header.split(mark), [tuple(row.split(mark))] * rows)


def test_unknown_names_from_r():
    assert raw('"V1" "V2" "V3"\n"1" 4 5 60\n"2" 5 6 70\n')[0].names == ["", "V1", "V2", "V3"]


@pytest.mark.parametrize(
    "text",
    [
        "u1,u2,5\nu3,u4,6\n",
        "ann,bob,5\n1,2,6\n3,4,7\n",
        "u1,u2,NA\nu3,u4,6\n",
        "u1,u2,soon\nu3,u4,6\n",
        "x9,bob,soon\nbob,cy,6\n",
        "u1,u2,13-Mar-2024\nu3,u4,14-Mar-2024\n",
        "u1,u2,Wed Mar 13 14:25:01 2024\n",
        f"anonymous,{T}\n5550101,{T}\n",
    ],
)
def test_first_event_is_not_taken_for_a_header(text):
    table, rows = raw(text)
    assert (table.has_header, len(rows)) == (False, text.count("\n"))


def test_first_node_is_not_taken_for_a_header():
    assert node_types(f"voicemail,service\n{T},1\n{T + 1},2\n")["voicemail"] == "service"


XML = (
    "<calls>\n" + "".join('<call time="{}" from="{}" to="{}" duration="{}"/>\n'.format(*e) for e in EVENTS) + "</calls>"
)
ELEMENTS = "".join("<c><time>{}</time><from>{}</from><to>{}</to><duration>{}</duration></c>".format(*e) for e in EVENTS)
INSERTS = "".join(f"INSERT INTO cdr (time, caller, callee, duration) VALUES {event};\n" for event in EVENTS)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", [XML, "<?xml version='1.0'?>\n" + XML, "<!-- log -->\n" + XML, f"<a>{ELEMENTS}</a>"])
def test_xml_is_refused_with_a_command_that_works(text, encoding, tmp_path):
    (path := tmp_path / "my calls").write_text(text, encoding)
    assert "is XML" in (message := refusal(path))
    assert converted(path, message, "with: ") == EVENTS


@pytest.mark.skipif(not shutil.which("sqlite3"), reason="needs sqlite3")
@pytest.mark.parametrize("start", ["", f"PRAGMA foreign_keys=OFF;\nCREATE TABLE cdr({HEADER});\n"])
def test_sql_is_refused_with_a_command_that_works(start, tmp_path):
    (path := tmp_path / "my calls").write_text(start + INSERTS)
    assert "is an SQL dump" in (message := refusal(path))
    assert converted(path, message, "the table: ") == EVENTS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("--\n-- PostgreSQL database dump\n--\n", "SQL dump.*psql"),
        ("COPY cdr (a, b, t) FROM stdin;\n1\t2\t3\n\\.\n", "SQL dump.*psql"),
        (b"PGDMP\x01\x0e\x00", "SQL dump.*pg_restore"),
        ("/*M!999999\\- enable the sandbox mode */\n-- MariaDB dump 10.19\n", "SQL dump.*mysql"),
        ("<!DOCTYPE html>\n<html><body>", "HTML"),
        ("<table><tr><td>1</td></tr></table>", "HTML"),
    ],
)
def test_other_dumps_and_pages(content, words):
    with pytest.raises(Exception, match=words):
        raw(content)


@pytest.mark.parametrize(
    "text",
    [
        f"<ann@x.org> <bob@x.org> {T}\n",
        f"<ann>\t<bob>\t{T}\n",
        f"<b>ann</b>,<b>bob</b>,{T}\n",
        f"<http://x.org/a/> <http://x.org/b/> {T}\n",
        f"<from>,<to>,<time>\na,b,{T}\n",
        f"-----------\nfrom,to,time\na,b,{T}\n",
        f"-- calls\nSET pages 0;\nfrom,to,time\na,b,{T}\n",
        f"insert into {T}\n",
    ],
)
def test_tables_that_start_like_those_are_read(text):
    assert read(text).starts == [T]


def test_error_for_several_sheets_has_their_names():
    class Book:
        name, has_values = "book", staticmethod(bool)

    with pytest.raises(SeveralSheets, match="'Calls', 'Texts'; choose") as caught:
        _only(Book, {"Calls": "1", "Blank": "", "Texts": "3"})
    assert caught.value.sheets == ["Calls", "Texts"]
