"""`report`: its models, and the command that its page shows."""

import shlex

import pytest
from conftest import SAMPLES

from tmotif_cli.analyses.reporting import investigate
from tmotif_cli.cli import flags
from tmotif_cli.cli.report import _command, report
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
