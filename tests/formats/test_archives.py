"""Zip archives and Excel workbooks."""

import datetime as dt
import gzip
import io
import pickle
import zipfile
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from reading import CSV, EVENTS, HEADER, TABLE, T, calls, node_types, parquet, raw, read, refusal, utc

from tmotif_cli.formats.finding import find_sources
from tmotif_cli.results.stored import read_results
from tmotif_cli.runtime.temporary import Workspace

NAMES = HEADER.strip().split(",")
MOMENT = dt.datetime(2024, 3, 13, 14, 25, 1)
ROWS = [NAMES, *([time, int(source), int(target), duration] for time, source, target, duration in EVENTS)]


def zipped(files, method=zipfile.ZIP_DEFLATED):
    stored = io.BytesIO()
    with zipfile.ZipFile(stored, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stored.getvalue()


def workbook(change=None, **sheets):
    book, stored = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(stored)
    return stored.getvalue()


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_zip_is_read_like_a_directory(method):
    files = {
        "b.csv.gz": gzip.compress(calls(caller=["3"]).encode()),
        "a/": "",
        "a\\2.xlsx": workbook(calls=[NAMES[:3], [T, 2, "b"]]),
        "./a/1.csv": calls(caller=["1"]),
        "c.parquet": parquet(TABLE[:1]),
        "__MACOSX/a/._1.csv": "\0\5\26\7",
        "a/._day=1": "\0\5\26\7",
        ".DS_Store": "\0\0\0\1Bud1",
        "Icon\r": "\0",
    }
    assert read(zipped(files, method)).pairs == [("1", "b"), ("2", "b"), ("3", "b"), ("11", "22")]


def test_members_have_names_and_partitions_and_can_be_pickled(tmp_path):
    (tmp_path / "all.zip").write_bytes(zipped({"kind=sms/ann.csv": CSV}))
    (source,) = pickle.loads(pickle.dumps(find_sources([tmp_path], Workspace(None))))
    assert (source.name, source.partition) == (f"{tmp_path}/all.zip/kind=sms/ann.csv", {"kind": "sms"})
    assert source.head(1000) == CSV.encode()


def test_zipped_workbook_on_standard_input(tmotif):
    rows = tmotif("prepare", "-", stdin=zipped({"calls.xlsx": workbook(calls=ROWS)})).rows
    assert [tuple(row.values()) for row in rows] == [tuple(map(str, event)) for event in EVENTS]


def test_archives_that_cannot_be_read():
    sound = zipped({"a.csv": CSV}, zipfile.ZIP_STORED)
    flags = sound.index(b"PK\1\2") + 8
    assert "is encrypted" in refusal(sound[:flags] + b"\1" + sound[flags + 1 :])
    assert "unzip it" in refusal(sound[: flags + 2] + b"\x09" + sound[flags + 3 :])
    assert "truncated or corrupt" in refusal(sound[:-30])
    assert "truncated or corrupt" in refusal(sound.replace(b"121", b"122"))
    assert "joined" in refusal(sound + sound)
    assert "two files named" in refusal(zipped({"a.csv": CSV, "b.csv": CSV}).replace(b"b.csv", b"a.csv"))
    assert "within another" in refusal(zipped({"inner.zip": sound}))
    assert "holds no files" in refusal(zipped({}))
    assert "not an .xlsx workbook" in refusal(zipped({"META-INF/manifest.xml": "<a/>", "content.xml": "<a/>"}))


def test_titles_margins_blank_rows_and_a_repeated_header():
    body = [ROWS[0], ROWS[1], [], ROWS[0], *ROWS[2:]]
    rows = [[], [None, "Call report"], [None, "Exported", MOMENT], [], *([None, None, *row] for row in body)]
    result = read(workbook(calls=rows, unused=[]))
    assert (result.events, result.rows) == (EVENTS, [6, 9, 10])


@pytest.mark.parametrize("mac", [False, True])
def test_date_time_and_duration_cells(mac):
    def set_epoch(book):
        book.epoch = CALENDAR_MAC_1904 if mac else book.epoch

    rows = [
        NAMES,
        [MOMENT.replace(hour=0, minute=0, second=0), 1, 2, dt.time(0, 2, 1)],
        [MOMENT, 1, 2, dt.timedelta(hours=25, seconds=1.5)],
        [MOMENT.replace(microsecond=250_000), 1, 2, 1.125],
        ["2024-03-13 14:25:02", 1, 2, "7"],
    ]
    result = read(workbook(set_epoch, calls=rows))
    assert result.starts == [T - 51_901, T, T + Decimal("0.25"), T + 1]
    assert result.durations == [121, 90_001.5, 1.125, 7]


@pytest.mark.parametrize(
    ("name", "last"), [("y1904_x15", 90_000), ("y1904_prefixed", 90_000), ("cjk_builtin33", 3600), ("clock25h", 90_000)]
)
def test_epochs_and_time_formats_that_are_easily_misread(name, last):
    result = read(Path(__file__).with_name("workbooks") / f"{name}.xlsx")
    assert (result.starts, result.durations) == ([T, T + 34_499, T + 120_898], [121, 0, last])


def formatted(rows, code, mac=False):
    """A workbook in which every fraction has this number format."""

    def change(book):
        book.epoch = CALENDAR_MAC_1904 if mac else book.epoch
        for row in book["calls"]:
            for cell in row:
                cell.number_format = code if isinstance(cell.value, float) else cell.number_format

    return workbook(change, calls=rows)


def edited(book, old, new):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    assert old in parts[sheet]
    return zipped(parts | {sheet: parts[sheet].replace(old, new)})


@pytest.mark.parametrize("mac", [False, True])
@pytest.mark.parametrize(
    "code", ["h:mm:ss", "h:mm", "mm:ss", "hh:mm:ss.000", "[$-F400]h:mm:ss\\ AM/PM", 'd "days" h:mm;@', "[h]:mm:ss"]
)
def test_a_clock_shows_a_duration_of_any_length(code, mac):
    seconds = [121, 86_399.5, 86_400, 90_000, 90_001.5, 59 * 86_400, 60 * 86_400, 61 * 86_400, 1500 * 86_400]
    days = [length / 86_400 for length in seconds] + [1 - 1e-11, -600 / 86_400, -1e-11]
    rows = [[], [None, None, *NAMES], *([None, None, T + at, at, "b", length] for at, length in enumerate(days))]
    result = read(formatted(rows, code, mac))
    assert result.durations == [*seconds, 86_400, 0, 0]
    assert result.summary.counts["negative_durations"] == 1


@pytest.mark.parametrize(("mac", "day"), [(False, 45_364), (True, 43_902)])
def test_a_clock_may_show_only_the_time_of_a_date(mac, day):
    rows = [NAMES, [day + 51_901 / 86_400, 1, 2, 25 / 24]]
    assert read(formatted(rows, "h:mm:ss", mac)).events == [(T, "1", "2", 90_000)]


@pytest.mark.parametrize("code", ["yyyy-mm-dd h:mm", "m/d h:mm", "ddd h:mm"])
@pytest.mark.parametrize(("mac", "moment"), [(False, "1900-01-01 12:00"), (True, "1904-01-02 12:00")])
def test_the_first_dates_of_a_calendar_are_still_dates(code, mac, moment):
    assert read(formatted([NAMES[:3], [1.5, 1, 2]], code, mac)).starts == [utc(moment)]


@pytest.mark.parametrize("code", ['0.0 "s"', "0.0\\h", "0.0_s", "[$SEK] 0.0"])
def test_letters_beside_a_number_make_no_clock(code):
    assert read(formatted([NAMES, [T, 1, 2, 1.5]], code)).durations == [1.5]


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        (b's="1" r="D2"><f>E2-A2</f><v>1.5</v>', 129_600),
        (b'r="D2" s="1">\n<f t="shared" si="0"/>\n<v>1.5E+00</v>', 129_600),
        (b'r="D2" s="1"><f>' + b"0+" * 4000 + b"1</f><v>1</v>", 86_400),
        (b'r="D2" s="1"><v>9.375E-2</v>', 8100),
        (b'r="D2" s="1" t="str"><f>"15"</f><v>15</v>', 15),
    ],
    ids=["formula", "shared formula", "long formula", "exponent", "text"],
)
def test_other_spellings_of_a_clock_s_cell(cell, seconds, monkeypatch):
    monkeypatch.setattr("tmotif_cli.formats.sheets._SCAN_BYTES", 5000)
    book = edited(formatted([NAMES, [T, 1, 2, 0.5]], "h:mm:ss"), b'r="D2" s="1" t="n"><v>0.5</v>', cell)
    assert read(book).durations == [seconds]


def test_a_thai_clock_is_not_read_as_a_number_of_seconds():
    book = formatted([NAMES, [T, 1, 2, 121 / 86400], [T + 900, 1, 2, 1.5]], "h:mm:ss")
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert b'numFmtId="21"' in parts["xl/styles.xml"]
    parts["xl/styles.xml"] = parts["xl/styles.xml"].replace(b'numFmtId="21"', b'numFmtId="76"')
    assert read(zipped(parts)).durations == [121, 129_600]


def test_a_number_too_large_for_a_duration():
    rows = [NAMES[:3], [T, 1, 2], [T + 0.5, 1, 2]]
    assert read(formatted(rows, "h:mm:ss")).starts == [T, T + 0.5]
    assert "row 3: a cell is formatted as a duration" in refusal(formatted(rows, "[h]:mm:ss"))


def test_dates_and_times_in_two_columns():
    rows = [["Date", "Time", "From", "To"], [MOMENT.date(), dt.time(0), 1, 2], [MOMENT.date(), MOMENT.time(), 1, 2]]
    assert read(workbook(calls=rows)).starts == [T - 51_901, T]


def test_numeric_phone_numbers_equal_their_text():
    rows = [["from", "to", "time"], [358401234567, "007", 1], ["358401234567", 999999999999999, 2], ["# 5", True, 3]]
    pairs = [("358401234567", "007"), ("358401234567", "999999999999999"), ("# 5", "true")]
    assert read(workbook(calls=rows)).pairs == pairs


def test_numbers_too_long_for_a_spreadsheet_are_times_but_not_ids():
    assert read(workbook(calls=[NAMES[:3], [T * 10**6 + 1, 1, 2]])).starts == [T + Decimal("0.000001")]
    assert "rounded number" in refusal(workbook(calls=[NAMES[:3], [T, 89358011234567890123, 2]]))


def test_number_cells_beside_text_with_decimal_commas():
    assert read(workbook(calls=[NAMES, [T, 1, 2, "1,5"], [T, 1, 2, 1.125]])).durations == [1.5, 1.125]


def test_bad_cell_is_named_by_its_row():
    assert "row 6: column 'caller'" in refusal(workbook(calls=[["Title"], *ROWS, [T, "#N/A", 2, 3]]))


def test_several_sheets():
    book = workbook(Notes=[["About"]], Blank=[], Calls=ROWS)
    assert "sheets 'Notes', 'Calls'; choose the events' one with --sheet" in refusal(book)
    assert read(book, sheet="calls").events == read(book, sheet="3").events == EVENTS
    assert "no sheet 'Texts' for --sheet, only 'Notes', 'Blank', 'Calls'" in refusal(book, sheet="Texts")
    assert "is empty" in refusal(book, sheet="Blank")
    assert "is empty" in refusal(workbook(Blank=[]))
    assert raw(book, sheet="3")[0].sheet == "Calls"


def test_workbooks_of_node_types_and_of_counts(tmp_path):
    assert node_types(workbook(plans=[["node", "type"], [358401, "a"], ["x", 2]])) == {"358401": "a", "x": "2"}
    (tmp_path / "counts.xlsx").write_bytes(workbook(counts=[["Counts"], ["motif", "count"], ["AB-BA", 12]]))
    (source,) = find_sources([tmp_path / "counts.xlsx"], Workspace(None))
    assert read_results(source, Workspace(None)).to_pylist() == [{"motif": "AB-BA", "count": 12}]


@pytest.mark.parametrize(("cell", "limit"), [("XFD2", "limit of 10,000"), ("ZZ1048576", "limit of 100,000,000")])
def test_stray_cell_far_from_the_table(cell, limit):
    def fill(book):
        book["calls"][cell] = 1

    def colour(book):
        book["calls"][cell].number_format = "0.0"

    assert limit in refusal(workbook(fill, calls=ROWS))
    assert read(workbook(colour, calls=ROWS)).events == EVENTS


@pytest.mark.parametrize("part", ["xl/workbook.xml", "xl/worksheets/sheet1.xml"])
def test_damaged_workbook(part):
    with zipfile.ZipFile(io.BytesIO(workbook(calls=ROWS))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    cut = parts[part].rfind(b"<row") if "sheet1" in part else 50
    assert "truncated or corrupt" in refusal(zipped(parts | {part: parts[part][:cut]}))
    del parts[part]
    refusal(zipped(parts))


def test_workbook_of_padding(monkeypatch):
    monkeypatch.setattr("tmotif_cli.formats.limits.FREE_BYTES", 1 << 16)
    with zipfile.ZipFile(io.BytesIO(workbook(calls=ROWS))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    parts["xl/styles.xml"] += b" " * 4_000_000
    assert "limit of 200 times" in refusal(zipped(parts))
