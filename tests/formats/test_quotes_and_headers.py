"""Single quotes, headers that do not fit their rows, and opening comments."""

import pytest
from reading import BODY, CSV, EVENTS, HEADER, T, calls, raw, read, small_blocks


def quoted(text, delimiter=",", columns=range(4)):
    rows = (line.split(",") for line in text.splitlines())
    return "".join(delimiter.join(f"'{c}'" if at in columns else c for at, c in enumerate(row)) + "\n" for row in rows)


@pytest.mark.parametrize("block", [1 << 20, 7])
@pytest.mark.parametrize(
    "text",
    [
        HEADER + quoted(BODY),
        HEADER + quoted(BODY, columns=[1, 2]),
        "Ann's calls\n# it's a log\n" + quoted(CSV).replace("\n", "\r\n"),
        quoted(CSV[: CSV.index("121") + 4]) + quoted(HEADER + BODY.split("\n", 1)[1]),
        *(quoted(CSV, delimiter) for delimiter in (";", "\t", "|", " ", ", ")),
    ],
)
def test_values_in_single_quotes(text, block, monkeypatch):
    small_blocks(monkeypatch, block)
    assert read(text).events == EVENTS


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("'Doe, J'", "Doe, J"),
        ("'O''Brien'", "O'Brien"),
        (r"'O\'Brien'", "O'Brien"),
        ("'O'Brien'", "O'Brien"),
        ("O'Brien", "O'Brien"),
        ("\"O'Brien, 'Al', J\"", "O'Brien, 'Al', J"),
        ("'5\" phone'", '5" phone'),
        ("'+44 20'", "+44 20"),
        ("'dom\\'", "dom\\"),
    ],
)
def test_marks_within_single_quotes(written, value):
    assert read(f"from,to,time\n'a','b',1\n{written},'c',2\n").pairs == [("a", "b"), (value, "c")]


def test_single_quotes_only_where_a_value_needs_them():
    assert read("from,to,time\n'Doe, J',b,0\n" + "a,b,1\n" * 5).pairs[0] == ("Doe, J", "b")


@pytest.mark.parametrize("pair", [("O'Brien", "d'Arc"), ("'t Hooft", "Jones'"), ("'t Hooft", "'s Jacob"), ("'=a", "b")])
@pytest.mark.parametrize("rows", [1, 5])
def test_apostrophes_are_not_quotes(pair, rows):
    assert read(calls(caller=[pair[0]] * rows, callee=[pair[1]] * rows)).pairs == [pair] * rows


def test_one_nickname_keeps_its_quotes():
    assert read(calls(caller=["a", "b", "c", "d", "'Al'"], callee=["x"] * 5)).pairs[-1] == ("'Al'", "x")


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize(
    ("text", "counts"),
    [
        (HEADER.replace("\n", ",label,index\n") + BODY, "6 names in its header but 4 fields"),
        (HEADER + BODY.replace("\n", ",0.1,0.2\n"), "4 names in its header but 6 fields"),
        (HEADER + BODY.replace("\n", ",x\n"), "4 names in its header but 5 fields"),
        ("".join(HEADER + line + ",x\n" for line in BODY.splitlines()), "4 names in its header but 5 fields"),
    ],
)
def test_header_of_another_width_is_matched_from_the_left(text, counts, delimiter):
    text = text.replace(",", delimiter)
    assert read(text).events == EVENTS
    (doubt,) = raw(text)[0].doubts
    assert all(part in doubt for part in (counts, "from the left", "--columns"))


def test_columns_can_name_a_field_that_the_header_lacks():
    text = "time,caller,callee\n" + f"x,{T},1,2,30\n" * 2
    assert read(text, columns="_,time,source,target,duration").events == [(T, "1", "2", 30)] * 2


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        HEADER + BODY.replace("\n", ",\n"),
        HEADER + "".join(f'"{at}",{line}\n' for at, line in enumerate(BODY.splitlines(), 4)),
        HEADER + "".join(f"{at},{line}\n" for at, line in enumerate(BODY.splitlines(), 1)),
    ],
)
def test_row_names_and_trailing_delimiters_raise_no_doubt(text):
    assert (read(text).events, list(raw(text)[0].doubts)) == (EVENTS, [])


@pytest.mark.parametrize("more", [0, 300])
def test_opening_comments(more):
    comments = ["% bip positive", *["% licence"] * more, "%4 words"]
    assert raw("\r\n".join([*comments, "1 2 1 50", "% later", "2 1 1 60"]))[0].comments == comments
