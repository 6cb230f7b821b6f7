"""`report`: its models, and the command that its page shows."""

import base64
import re
import shlex
from html import unescape

import openpyxl
import pytest
from conftest import SAMPLES

from tmotif_cli.analyses.reporting import investigate
from tmotif_cli.cli import flags
from tmotif_cli.cli.redacted_command import RedactedCommand
from tmotif_cli.cli.report import _SHOWN_OPTIONS, report
from tmotif_cli.events.inputs import find_inputs
from tmotif_cli.options.counting import Counting
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.resources import Resources
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.runtime.context import Context

READ_AS = [{"columns": {"source": "Calling Party", "target": "to"}}]
NO_EFFECT = {"summary", "rejects", "quiet", "jobs", "chunk_size", "temp_dir", "config"}


def parsed(words):
    return report.make_context("report", words).params


def _command(values, inputs):
    return RedactedCommand(values, inputs, (), lambda words: set()).command("report", _SHOWN_OPTIONS)


def shown(line):
    return _command(parsed(shlex.split(f"{line} --dt 1m -o r.html")), READ_AS)


def example(parameter):
    if parameter.is_flag:
        return [parameter.opts[-1]]
    texts = {"bias": "4,2", "where": "kind=a b,c", "output": "r.html", "dt": "0.5"}
    by_metavar = {"SPAN": "1.5m", "N": "3", "K": "3", "S": "0"}.get(parameter.metavar, "-it's")
    text = texts.get(parameter.name) or getattr(parameter.type, "choices", [by_metavar])[-1]
    return [parameter.opts[-1], text] * (2 if parameter.multiple else 1)


def test_every_option_that_changes_the_page_reads_back_the_same():
    options = [parameter for parameter in report.params if parameter.name not in ("files", "ignore_node")]
    values = parsed(["calls.csv", *(word for parameter in options for word in example(parameter))])
    again = parsed(shlex.split(_command(values, READ_AS))[2:])
    assert flags.given(again) == {name: value for name, value in flags.given(values).items() if name not in NO_EFFECT}
    assert len(flags.given(again)) > 40


@pytest.mark.parametrize(
    "line",
    [
        "x.csv --ignore-node ann",
        "x.csv --where calling_party!=bob,ann",
        "x.csv --where 2=ann",
        "x.csv --where 'TO>4455566'",
        "x.csv --where 'imsi=44 555-66'",
        "x.csv --where cc=ann@example.org",
        "ann.csv --source @file",
        "x.csv --source @file --sheet ann",
        "x.csv --layout asterisk --where 'dst!=555'",
        "x.csv --where billed_to=ann",
        "x.csv --where type=ann@example.org",
        "07700-555-121.csv",
    ],
)
def test_ids_are_withheld(line):
    assert "WITHHELD" in shown(line)
    assert "ann" not in shown(line)
    assert "555" not in shown(line)


@pytest.mark.parametrize("model", ["permutation", "link-shift", "link-gaps"])
def test_each_model_gives_all_the_findings(model):
    with Context(Resources()) as context:
        inputs = find_inputs([SAMPLES / "calls.parquet"], Reading(), context.workspace)
        findings = investigate(inputs, Counting((600 * 10**9,)), Shuffling(model=model, seed=1), context)
    sizes = [row for row in findings.reference_sizes.to_pylist() if (row["dt"], row["measure"]) == (600, "events")]
    assert sum(row["events"] for row in sizes) == findings.comparison["reference_total"][0].as_py() < 19_957
    assert findings.comparison["bias"].unique().to_pylist() == [1]


def test_the_page_of_another_model(tmotif, tmp_path):
    command = "report", SAMPLES / "calls.csv", "--dt", 600, "--model", "link-shift", "-o", "r.html"
    done = tmotif(*command, "--shift-step", "1h", "--seed", 1)
    assert "5 shuffles of 1,993 events should take" in done.errors
    page = (tmp_path / "r.html").read_text()
    assert "--dt 600 --max-events 4 --model link-shift --seed 1 --shift-step 3600 --shuffles 5 -o r.html" in page
    assert "--bias applies only to --model times" in tmotif(*command, "--bias", 1).errors


def test_the_command_shows_what_is_safe_and_runs_again():
    line = "calls-2024-03-13.csv 20240314.csv --since 1710339901 --where status=answered --where 'duration>5'"
    assert all(word in shown(line) for word in line.split())
    assert shown("s3://key:se/cret@bucket/x.csv?token=1").startswith("tmotif report x.csv ")
    again = parsed(shlex.split(_command(parsed(["--dt", "1", "-o", "r.html", "--", "-a.csv"]), READ_AS))[2:])
    assert again["files"] == ("./-a.csv",)


MARKED = re.compile(r"(?i)zq|4711|90210")


def page_of(tmotif, tmp_path, *arguments):
    done = tmotif("report", *arguments, "--dt", 600, "--max-events", 3, "--shuffles", 1, "--bias", 1)
    assert done.status == 0, done.errors
    (page,) = tmp_path.glob("*.html")
    charts = re.findall(r"base64,([^\"]*)", text := page.read_text())
    drawn = re.findall(r">([^<]*)</text>", "".join(base64.b64decode(chart).decode() for chart in charts))
    return done, unescape(re.sub(r"base64,[^\"]*", "", text)) + " ".join(drawn)


def test_logs_that_are_named_by_their_subscribers_leave_no_id_on_the_page(tmotif, tmp_path):
    logs = tmp_path / "zq-case" / "owner=zqann"
    logs.mkdir(parents=True)
    (logs / "zqempty.csv").touch()
    (logs / "zqann.csv").write_bytes("time,number,note\n1710339901,zqbob,é\n1710339905,#zqcy,\n".encode("cp1252"))
    (logs / "zqcy.csv").write_text("time,number,note,zqextra\n1710339911,zqann;zqbob,x\n1710339921,NULL,x\n")
    book = openpyxl.Workbook()
    book.active.title = "zqsheet 4711"
    for row in (["time", "number"], [1710339931, "zqann"]):
        book.active.append(row)
    book.save(logs / "zqbob.xlsx")
    options = "--source", "@file", "--target", "number", "--event-type", "@file", "--sheet", "zqsheet 4711"
    done, page = page_of(tmotif, tmp_path, logs.parent, *options, "--ignore-node", "zqgone", "-o", "zqann.html")
    assert done.errors.count("warning") > 3
    assert all(name in page for name in ("(encoding)", "(empty-file)", "WITHHELD 1", "Excel sheet"))
    assert not MARKED.search(page)
    assert str(tmp_path) not in page


def test_ids_within_names_ignored_ones_and_short_ones_as_types(tmotif, tmp_path):
    nodes = ["zq_ann", "Zq Berg", "zq:1:f", "zqgone", "21", "22"]
    names = [
        "calls_ZQ_ANN_2.csv",
        "zq berg calls.csv",
        "mac-zq:1:f.csv",
        "zqgone.csv",
        "../" + tmp_path.name + "/a.csv",
    ]
    for at, name in enumerate(names):
        rows = (f"{1710339901 + 100 * at + k},{node},{nodes[k - 1]}" for k, node in enumerate(nodes))
        (tmp_path / name).write_text("\n".join(["time,source,target", *rows]))
    (tmp_path / "t.csv").write_text("node,type\n21,21\n22,22\n")
    _, page = page_of(tmotif, tmp_path, *names, "--ignore-node", "zqgone", "--node-types", "t.csv", "-o", "r.html")
    assert "report WITHHELD WITHHELD WITHHELD WITHHELD a.csv" in page
    assert not MARKED.search(page)
    assert "A:WITHHELD 2|B:WITHHELD 1" in page
    assert not re.search("[AB]:2[12]", page)


def test_ids_in_names_options_and_types_are_not_on_the_page(tmotif, tmp_path):
    rows = [f"{1710339901 + 9 * at},{4711 + at % 2},{90210 + at % 3},{['call', 4711][at % 2]}" for at in range(40)]
    (tmp_path / "case_4711.csv").write_text("\n".join(["time,from 4711,dst,kind", *rows]))
    (tmp_path / "90210.csv").write_text("node,type\n4711,family of 90210\n4712,prepaid\n")
    options = "--source", "from 4711", "--event-type", "kind", "--node-types", "90210.csv", "--where", "kind!=90210"
    _, page = page_of(tmotif, tmp_path, "case_4711.csv", *options, "--where", "dst!=90212", "-o", "r.html")
    assert all(shown in page for shown in ("prepaid", "1:call", "target=dst", "dst!=WITHHELD"))
    assert not MARKED.search(page)
    assert "90212" not in page
