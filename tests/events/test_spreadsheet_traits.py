"""What archives and spreadsheets bring along."""

import zipfile

import openpyxl
from reading import calls, read, refusal


def test_nodes_to_ignore_in_a_zip_of_several_files(tmp_path):
    with zipfile.ZipFile(tmp_path / "nodes.zip", "w") as archive:
        archive.writestr("one.txt", "x\n")
        archive.writestr("two.txt", "y\n")
    assert read(calls(callee=["x", "y", "z"]), ignore_node=(str(tmp_path / "nodes.zip"),)).pairs == [("a", "z")]


def test_a_spreadsheet_s_error_as_an_id_gets_the_remedy_for_a_placeholder():
    (warning,) = read(calls(callee=["b", "#N/A"])).summary.warnings
    assert "--ignore-node '#N/A'" in warning


def test_a_later_header_in_another_order_stops_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["time", "from", "to"], [1710339901, "a", "b"], ["time", "to", "from"], [1710339902, "a", "b"]):
        book.active.append(row)
    book.save(tmp_path / "calls.xlsx")
    assert "header unlike the first" in refusal(tmp_path / "calls.xlsx", bad_rows="skip")
