"""`inspect` and `inspect_events` as a user meets them, and the rules that all advice keeps."""

import gzip
import json
import random
import shlex
import tomllib
from pathlib import Path

import openpyxl
import pyarrow as pa
import pytest
from conftest import SAMPLES
from diagnosis.exporting import export, random_calls
from reading import CSV, EVENTS, T, calls, parquet, read, refusal

from tmotif_cli import TmotifError, enumerate_motifs, inspect_events, prepare_events

pytestmark = pytest.mark.filterwarnings("error")

EXPORTS = Path(__file__).parent / "exports"
CODED = "when,owner,contact,type\n" + "".join(f"{T + 900 * at},ann,p{at % 7},{'AB'[at % 2]}\n" for at in range(30))


@pytest.fixture
def saved(tmp_path):
    def save(content, name="in.csv"):
        (path := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def exported(tmp_path):
    """The path of 400 calls, written plainly but for the given traits."""

    def write(**traits):
        plain = {"times": "seconds", "timing": "start", "duration": "duration", "form": "csv", "extras": []}
        plain |= {"way": ("direction", "in", "out"), "id": "p{}".format, "clock": False}
        export(pick := random.Random(4), random_calls(pick, 400), path := tmp_path / "ann.csv", **plain | traits)
        return path

    return write


def sections(page):
    return {title: lines for title, *lines in map(str.splitlines, page.split("\n\n"))}


def test_the_page_shows_columns_events_the_sample_and_the_command(tmotif, saved):
    saved(
        "Beginn,Anrufer,Angerufener,Dauer,Ort\n2024-03-13 09:00:00,ann,bob,121,Ulm\n2024-03-13 09:10:00,cy,cy,5,Hof\n"
    )
    page = sections(tmotif("inspect", "in.csv", "--timezone", "Europe/Berlin").text)
    assert [line.split()[1:3] for line in page["Columns"]] == [
        ["Beginn", "start"],
        ["Anrufer", "source"],
        ["Angerufener", "target"],
        ["Dauer", "duration"],
        ["Ort", "-"],
    ]
    assert page["First events"] == [
        "  2024-03-13 09:00:00 Europe/Berlin  ann → bob, 2 min 1 s  from row 2: 2024-03-13 09:00:00 | ann | bob | 121"
    ]
    assert {"self calls 1", "events 1 among 2 nodes"} <= {" ".join(line.split()) for line in page["Sample"]}
    assert page["Open questions"] == ["  none"]
    assert "--timezone Europe/Berlin" in page["Command"][0]
    assert tmotif(*shlex.split(page["Command"][0])[1:], "--strict").rows[0]["count"] == "1"


def test_an_open_question_is_a_comment_and_fails_only_under_strict(tmotif, saved, tmp_path):
    saved(CODED)
    done = tmotif("inspect", "in.csv", "--strict", "-o", "in.toml")
    assert (done.status, done.output, (tmp_path / "in.toml").exists()) == (1, b"", False)
    assert "--direction type --incoming A" in done.errors
    assert tmotif("inspect", "in.csv", "-o", "in.toml").status == 0
    written = (tmp_path / "in.toml").read_text()
    assert "direction" not in tomllib.loads(written)
    assert '# direction = "type"' in written
    for answer in ("--direction type --incoming B", "--accept direction"):
        assert tmotif("inspect", "in.csv", "--strict", *answer.split()).status == 0


def test_the_function_warns_of_a_question_and_returns_keywords(saved):
    with pytest.warns(UserWarning, match=r"open question \(direction\).*direction='type', incoming='A'"):
        settings = inspect_events(path := saved(CODED))
    assert settings == {"source": "owner", "target": "contact", "time": "when"}
    with pytest.raises(TmotifError, match="open question"):
        inspect_events(path, strict=True)
    answered = inspect_events(path, direction="type", incoming="B")
    assert prepare_events(path, strict=True, **answered)["target"].to_pylist()[:2] == ["p0", "ann"]


def test_a_given_option_is_kept_even_where_the_rows_speak_against_it(exported):
    path = exported(rows="caller first", parties=("from", "to"))
    with pytest.warns(UserWarning, match="already first"):
        assert inspect_events(path, direction="direction", mutual=True) == {"direction": "direction", "mutual": True}


def test_a_pipe_and_a_table_are_inspected(tmotif):
    piped = tmotif("inspect", "-", "-o", "-", stdin=gzip.compress(CSV.replace("time", "when").encode()))
    assert tomllib.loads(piped.text) == {"time": "when"}
    table = pa.table(dict(zip(("when", "payer", "payee"), zip(*EVENTS))))
    assert inspect_events(table) == {"source": "payer", "target": "payee", "time": "when"}


def test_the_one_sheet_with_events_is_found(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Report", "March"])
    book.active.append(["Printed by", "the exchange"])
    sheet = book.create_sheet("Calls")
    for row in [("time", "caller", "callee", "duration"), *EVENTS]:
        sheet.append(row)
    book.save(path := tmp_path / "book.xlsx")
    assert inspect_events(path) == {"sheet": "Calls"}


@pytest.mark.parametrize("form", ["csv", "jsonl", "json", "parquet"])
def test_a_sample_that_ends_at_its_limit_of_bytes_is_not_taken_for_the_whole(tmotif, saved, form):
    rows = [{"time": T + at, "from": at, "to": at + 1, "text": f"{at:03000}", "late": at // 2900} for at in range(3000)]
    written = {
        "csv": lambda: "".join(",".join(map(str, row)) + "\n" for row in [rows[0], *map(dict.values, rows)]),
        "jsonl": lambda: "\n".join(map(json.dumps, rows)),
        "json": lambda: json.dumps(rows),
        "parquet": lambda: parquet(pa.Table.from_pylist(rows)),
    }
    page = tmotif("inspect", saved(written[form]()), "--where", "late=1").text
    assert sections(page)["Sample"][0].split()[:3] == ["rows", "the", "first"]


def test_a_weaker_placeholder_is_asked_about_and_fails_no_run(saved):
    path = saved(calls(caller=["a", "n/a"]))
    with pytest.warns(UserWarning, match="n/a was read as a node"):
        assert inspect_events(path) == {"ignore_node": ["n/a"]}
    assert len(read(path, strict=True).events) == 2


def test_a_rare_delimiter_is_found(saved):
    assert inspect_events(saved(CSV.replace(",", "^"))) == {"delimiter": "^"}


def test_days_that_follow_each_other_are_the_likelier_order(saved):
    path = saved(calls(time=[f"6/{day}/2006 10:0{day}:17" for day in range(1, 8)]))
    with pytest.warns(UserWarning, match="day or the month"):
        assert inspect_events(path) == {"time_format": "%m/%d/%Y %H:%M:%S"}


@pytest.mark.parametrize(
    "content",
    [
        "time,caller,callee\n",
        "time,caller,callee,direction,duration,call_id\n",
        calls(time=[T]),
        calls(caller=["b", "b"]),
        parquet(pa.table({"time": pa.array([], pa.int64()), "from": pa.nulls(0), "to": pa.nulls(0)})),
    ],
    ids=range(5),
)
def test_few_events_or_none_need_no_settings(tmotif, saved, content):
    assert sections(tmotif("inspect", saved(content), "--strict").text)["Choices"] == ["  none were needed"]


@pytest.mark.parametrize("name", ["calls.csv", "calls.parquet"])
def test_the_sample_data_needs_no_settings(name):
    assert inspect_events(SAMPLES / name) == {}


@pytest.mark.parametrize("name", ["copenhagen_calls.csv", "copenhagen_sms.csv", "college_msg.txt"])
def test_clean_real_data_needs_no_settings(shared, name):
    assert inspect_events(shared / "data" / name) == {}


def test_an_error_gives_every_flag_at_once(exported):
    path = exported(rows="both sides", parties=("served_number", "remote"), times="matlab", duration="Dauer")
    advice = refusal(path).rpartition("; give ")[2]
    for flags in ("--source served_number", "--time-format matlab", "--duration Dauer", "--direction", "--merge 0"):
        assert flags in advice


def test_naming_the_parties_does_not_settle_the_direction(exported):
    path, named = exported(rows="subscribers", parties=("owner", "contact")), {"source": "owner", "target": "contact"}
    assert "--direction direction" in refusal(path, strict=True, **named)
    assert enumerate_motifs(path, 600, strict=True, undirected=True, overlaps="drop", merge=0, **named).num_rows


@pytest.mark.parametrize(("rows", "remedy"), [("legs", "--call-id"), ("twice", "--merge 0")])
def test_keeping_overlaps_is_not_advised_for_rows_of_one_call_and_does_not_settle_them(tmotif, exported, rows, remedy):
    path = exported(rows=rows, parties=("caller", "callee"))
    for options in ([], ["--overlaps", "keep"]):
        done = tmotif("enumerate", path, "--dt", 600, "--strict", *options)
        assert (done.status, remedy in done.errors, "give --overlaps" in done.errors) == (1, True, False)


def test_a_file_with_the_caller_first_is_not_told_to_swap(exported):
    path = exported(rows="caller first", parties=("A Party", "B Party"))
    assert read(path, strict=True).warnings == ""
    assert "already first" in refusal(path, strict=True, direction="direction")


def test_one_subscriber_s_file_gets_the_hint_and_is_no_voicemail(exported):
    path = exported(rows="one log")
    assert "--source @file --target number" in refusal(path)
    assert read(path, strict=True, source="@file", target="number", direction="direction").warnings == ""
