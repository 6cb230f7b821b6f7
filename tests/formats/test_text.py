"""Encodings, line ends, delimiters, quotes, the lines that are not rows, and bad rows."""

import pytest
from reading import BODY, CSV, EVENTS, HEADER, T, calls, read, refusal, small_blocks

LINES = CSV.splitlines()


def each_line(template):
    return "".join(template.format(*line.split(",")) + "\n" for line in LINES)


SAME_TABLE = {
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "cr cr lf": CSV.replace("\n", "\r\r\n"),
    "no last line end": CSV.strip(),
    "dos end mark": CSV + "\x1a",
    "semicolon": CSV.replace(",", ";"),
    "tab": CSV.replace(",", "\t"),
    "pipe": CSV.replace(",", "|"),
    "space": CSV.replace(",", " "),
    "aligned": each_line("  {:>12} {:>8}\t{:<8} {:>9} "),
    "padded": each_line("{} , {} , {} , {} "),
    "quoted": each_line('"{}","{}","{}","{}"'),
    "quoted and padded": each_line('"{}", "{}", "{}", "{}"'),
    "sep line": "sep=;\n" + CSV.replace(",", ";"),
    "title": "Call report\n\n" + CSV,
    "padded title": "Calls from March to April,,,\n,,,\n" + CSV,
    "title with commas": "Exported 13 March 2024, 14:25, by admin\n" + CSV.replace(",", ";"),
    "title with a quote": 'Calls on the 5" phones\n' + CSV,
    "title that opens a quote": '"Calls\n' + CSV,
    "comments": "# it's a \"log\n" + HEADER + "# 1,2,3,4\n" + BODY + "#end\n",
    "many comments": "# licence text\n" * 300 + CSV,
    "many comments and their header": "# licence text\n" * 300 + "# " + CSV,
    "header in a comment": "# calls\n# " + CSV,
    "header in a tight comment": "#" + CSV,
    "spaced header in a comment": "# " + CSV.replace(",", " "),
    "blank rows": "\n\n" + CSV.replace("\n", "\n\n,,,\n  \n"),
    "repeated header": "".join(HEADER + line + "\n" for line in LINES[1:]),
    "repeated title and mark": "".join("\ufeffCalls\n" + HEADER + line + "\n" for line in LINES[1:]),
    "repeated header, quoted": CSV.replace("121\n", '121\n"time","caller","callee","duration"\n'),
    "header first, then again": HEADER + CSV,
    "trailing delimiter": CSV.replace("\n", ",\n"),
    "trailing delimiter on rows": HEADER + BODY.replace("\n", ",\n"),
    "trailing delimiter on header": HEADER.replace("\n", ",\n") + BODY,
    "index column": "".join(f"{at or ''},{line}\n" for at, line in enumerate(LINES)),
    "number column": "".join(f"{at or '#'},{line}\n" for at, line in enumerate(LINES)),
    "row names": HEADER + "".join(f'"{at}",{line}\n' for at, line in enumerate(LINES) if at),
    "extra columns": each_line("x,{},,{},{},x,{}"),
    "line break in a value": "note," + HEADER + "".join(f'"a, ""b""\n\nc",{line}\n' for line in LINES[1:]),
    "comment mark in a value": "note," + HEADER + "".join(f'"a\n# b",{line}\n' for line in LINES[1:]),
    "inch mark": "note," + HEADER + "".join(f'5" screen,{line}\n' for line in LINES[1:]),
    "ruled": HEADER.replace(",", " | ") + "-----+-----+-----+-----\n" + BODY.replace(",", " | "),
}


@pytest.mark.parametrize(("block", "tiny"), [(1 << 20, 0), (7, 0), (7, 4096)])
@pytest.mark.parametrize("name", SAME_TABLE)
def test_same_table(name, block, tiny, monkeypatch):
    monkeypatch.setattr("tmotif_cli.formats.text.TINY_BYTES", tiny)
    small_blocks(monkeypatch, block)
    result = read(SAME_TABLE[name])
    assert (result.events, result.summary.counts["rows_read"]) == (EVENTS, 3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding, monkeypatch):
    small_blocks(monkeypatch, 7)
    result = read(calls(caller=["José"], callee=["Šárka"]).encode(encoding))
    assert result.pairs == [("José", "Šárka")]
    assert ("--encoding" in result.warnings) == (encoding == "cp1252")


@pytest.mark.parametrize(("encoding", "name"), [("cp1251", "Иван"), ("shift_jis", "ソ表")])
def test_stated_encoding(encoding, name):
    data = calls(caller=[name]).encode(encoding)
    assert read(data, encoding=encoding).pairs == [(name, "b")]
    assert "give its real --encoding" in refusal(data, encoding="utf-8")


@pytest.mark.parametrize("encoding", ["klingon", "hex", "undefined"])
def test_unknown_encoding(encoding):
    assert "is unknown" in refusal(CSV, encoding=encoding)


def test_legacy_byte_far_into_the_file():
    assert read(calls(caller=["a"] * 20_000 + ["é"]).encode("cp1252")).pairs[-2:] == [("a", "b"), ("é", "b")]


def test_stated_delimiter():
    assert read(CSV.replace(",", "~"), delimiter="~").events == EVENTS
    assert read(CSV.replace(",", "\t"), delimiter="tab").events == EVENTS
    assert "--delimiter must be" in refusal(CSV, delimiter="ab")


def test_ids_may_start_with_a_comment_mark():
    assert read("from,to,time\n#100,b,1\n%7,b,2\n").pairs == [("#100", "b"), ("%7", "b")]
    assert read("#100,b,1\nc,b,2\n").pairs == [("#100", "b"), ("c", "b")]


def test_empty_cells_between_tabs_do_not_shift_columns():
    assert read("time\tnote\tfrom\tto\n1\t\ta b\tc\n").pairs == [("a b", "c")]


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("soon,1,2,3", "column 'time': 'soon' is not a number"),
        (",1,2,3", "column 'time': the value is empty"),
        ("5,,2,3", "column 'caller': the value is empty"),
        ("5,1, ,3", "column 'callee': the value is empty"),
        ("5,1,2,long", "column 'duration': 'long' is not a number"),
        ("5,1", "has 2 fields where the table has 4"),
        ("5,1,2,3,4", "has 5 fields where the table has 4"),
        ('5,"1,2,3', "has a quote that is never closed"),
        ("5,\0\0\0001,2,3", "has a control character"),
    ],
)
@pytest.mark.parametrize("block", [1 << 20, 1 << 16])
def test_bad_row_is_named_by_its_line(row, problem, block, monkeypatch):
    small_blocks(monkeypatch, block)
    filler = f"1,1,2,3{' ' * 90}\n" * 3000
    text = "Title\n\n" + HEADER + '1,"x\ny",2,3\n# note\n' + filler + row + "\n9,1,2,3\n"
    message = refusal(text)
    assert "in1, row 3007: " in message
    assert problem in message
    assert "--bad-rows skip" in message
    result = read(text, bad_rows="skip")
    assert result.rows == [4, *range(7, 3007), 3008]
    assert (result.summary.counts["bad_rows"], result.summary.counts["rows_read"]) == (1, 3003)


@pytest.mark.parametrize("first", ["5,1", "oops", ",,7,8", "x,y,z,w"])
def test_bad_first_row_is_not_taken_for_a_title(first):
    assert "row 2" in refusal(HEADER + first + "\n" + BODY)


@pytest.mark.parametrize("first", ["1,2", "alice,bob,", "alice,bob"])
def test_bad_first_row_without_a_header(first):
    assert "row 1" in refusal(first + "\n" + "alice,bob,5\n" * 9, columns="source,target,time")


def test_two_stray_quotes_do_not_swallow_the_rows_between():
    text = HEADER + '1,"a,b,0\n2,c,d,0\n3,"e,f,0\n4,g,h,0\n'
    assert read(text, bad_rows="skip").pairs == [("c", "d"), ("g", "h")]


def test_header_that_fits_no_row_is_not_taken_for_a_title():
    assert read("to,from,time,duration\n1,2,30\n2,1,40\n").events == [(30, "2", "1", 0), (40, "1", "2", 0)]
    assert "row 2" in refusal(HEADER + f"{T},1,2,3,5\n{T},1,2,4,5,6\n")


def test_joined_files_whose_columns_differ_are_refused_even_when_skipping():
    text = CSV + "time,callee,caller,duration\n" + BODY
    assert "row 5" in refusal(text, bad_rows="skip")


def test_skipping_every_row_is_an_error():
    assert "no row could be read" in refusal(HEADER + "1,,2,3\n", bad_rows="skip")
