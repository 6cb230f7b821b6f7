"""What a notebook user meets: the commands' tables, figures, help, errors and warnings."""

import inspect
import io
import json
import sys
import warnings

import matplotlib
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner
from conftest import SAMPLES
from matplotlib.figure import Figure

import tmotif_cli
from tmotif_cli import (
    TmotifError,
    compare_motifs,
    count_per_node,
    enumerate_motifs,
    list_instances,
    maximal_motifs,
    plot_motifs,
    prepare_events,
)
from tmotif_cli.api.messages import in_keywords
from tmotif_cli.cli.app import app

CALLS = SAMPLES / "calls.csv"
CHAIN = pa.table({"time": [0, 10, 20, 30], "source": [1, 2, 3, 4], "target": [2, 3, 4, 5]})
COUNTS = pa.table({"motif": ["AB-AB", "AB-BA", "AB-BC-CA"], "count": [50, 30, 2]})
FUNCTIONS = {
    "enumerate": enumerate_motifs,
    "maximal": maximal_motifs,
    "shuffle": tmotif_cli.shuffle_events,
    "compare": compare_motifs,
    "prepare": prepare_events,
    "plot": plot_motifs,
}
SHAPING = {"show": list_instances, "top": count_per_node, "wide": count_per_node}
WRITING = "output format summary quiet rejects instances per_node assign runs".split()


def command(*words):
    done = CliRunner().invoke(app, [*map(str, words), "--quiet"], catch_exceptions=False)
    assert done.exit_code == 0, done.output


def test_listings_and_prepared_events_are_the_commands_tables(tmp_path):
    instances, per_node, prepared = (tmp_path / f"{name}.parquet" for name in "abc")
    listings = ["--instances", instances, "--per-node", per_node, "-o", tmp_path / "counts.csv"]
    command("enumerate", CALLS, "--dt", 600, "--event-type", "type", *listings)
    command("prepare", CALLS, "--mutual", "-o", prepared)
    assert list_instances(CALLS, 600, event_type="type").to_pylist() == pq.read_table(instances).to_pylist()
    assert count_per_node(CALLS, 600, event_type="type").to_pylist() == pq.read_table(per_node).to_pylist()
    assert prepare_events(CALLS, mutual=True).to_pylist() == pq.read_table(prepared).to_pylist()


def test_tables_with_no_rows_keep_their_columns():
    assert list_instances(CHAIN, 600, motif="AB-BA").shape == (0, 9)
    assert count_per_node(CHAIN, 600, motif="AB-BA").column_names[:4] == ["node", "motif", "role", "count"]
    assert prepare_events(CHAIN, mutual=True).column_names[:3] == ["time", "source", "target"]


@pytest.mark.parametrize("function", [enumerate_motifs, maximal_motifs, list_instances])
def test_a_motif_raises_the_default_size(function):
    chain = pa.table({"time": range(6), "source": range(6), "target": range(1, 7)})
    assert function(chain, 1, motif="AB-BC-CD-DE-EF-FG")["motif"].to_pylist() == ["AB-BC-CD-DE-EF-FG"]
    with pytest.raises(ValueError, match="give max_events=6"):
        function(chain, 1, motif="AB-BC-CD-DE-EF-FG", max_events=3)


@pytest.mark.parametrize(
    "types",
    [
        {1: 0, 2: 1, 3: None, 4: float("nan")},
        pd.Series({1: 0, 2: 1, 3: None}),
        pd.Series(["0", "1", pd.NA, "x"], [1, 2, 3, np.nan], dtype="string"),
        pd.Series(["0", "1", None], [1, 2, 4], dtype="category"),
        pd.DataFrame({"node": [1, 2, 3], "type": [0, 1, None]}),
    ],
)
def test_missing_node_types_are_untyped(types):
    table = enumerate_motifs(CHAIN, 1, max_events=1, node_types=types)
    assert dict(zip(table["node_types"].to_pylist(), table["count"].to_pylist())) == {
        "A:0|B:1": 1,
        "A:1|B:?": 1,
        "A:?|B:?": 2,
    }


def test_skipped_rows_warn_at_the_callers_line():
    events = pa.table({"time": [1, None, 3], "source": [1, 2, 3], "target": [2, 3, 4]})
    with pytest.raises(TmotifError, match="bad_rows='skip'"):
        prepare_events(events)
    with pytest.warns(UserWarning, match="skipped 1 row of 3") as caught:
        table = prepare_events(events, bad_rows="skip")
    assert [warning.filename for warning in caught] == [__file__]
    assert json.loads(table.schema.metadata[b"tmotif"])["bad_rows"] == 1
    with warnings.catch_warnings(action="error"):
        prepare_events(CHAIN, bad_rows="skip")


@pytest.mark.parametrize(
    "options, message",
    [
        ({"undirected": "no"}, "undirected.* must be True or False, not 'no'"),
        ({"max_events": 2.5}, "`max_events` must be a whole number, not 2.5"),
        ({"max_events": True}, "`max_events` must be a whole number"),
        ({"max_events": 9}, "`max_events` is at most 8; maximal_motifs"),
        ({"source": {"a": 1}}, "`source` must be text"),
        ({"motif": [None]}, "`motif` must be text"),
        ({"order": ["flow"]}, "`order` must be text"),
        ({"trim": True}, "`trim` cannot be True"),
        ({"trim": "soon"}, "`trim`: 'soon' is not a span"),
        ({"node_types": ["a", "b"]}, "`node_types` must be a path, .* not list"),
        ({"temp_dir": 3}, "`temp_dir` cannot be 3"),
    ],
)
def test_wrong_values_name_their_keyword(options, message):
    with pytest.raises(ValueError, match=message):
        enumerate_motifs(CHAIN, 600, **options)


def test_values_as_numpy_and_python_have_them():
    options = {"max_events": np.int64(3), "undirected": np.False_, "columns": ["time", "source", "target"]}
    dts = np.array([10 * 10**9], "timedelta64[ns]")
    assert enumerate_motifs(CHAIN, dts, **options) == enumerate_motifs(CHAIN, 10)


@pytest.mark.parametrize(
    "message, reworded",
    [
        ("use --overlaps drop or keep", "use overlaps='drop' or 'keep'"),
        ("if so, give --ignore-node unknown", "if so, give ignore_node='unknown'"),
        ("give --time 'a,b' or --time-unit.", "give time='a,b' or `time_unit`."),
        ("leave out --order, --undirected and --by", "leave out `order`, undirected=True and `by`"),
        ("--scope window counts; use --scope valid", "scope='window' counts; use scope='valid'"),
        ("--trim left out everything", "`trim` left out everything"),
        ("give --decimal . or --decimal ,", "give decimal='.' or decimal=','"),
        ("plot what `tmotif compare --per-motif` gives", "plot what compare_motifs(per_motif=True) gives"),
        ("the file's cell 'a --dt 5' isn't a--dt or --dtx", "the file's cell 'a --dt 5' isn't a--dt or --dtx"),
    ],
)
def test_flags_become_keywords(message, reworded):
    assert in_keywords(message) == reworded


def test_a_file_name_is_not_reworded(tmp_path):
    (tmp_path / "old --dt 5 x.csv").write_text("time,from,to\n1,a,b\n,a,b\n")
    for given in (tmp_path, tmp_path / "old --dt 5 x.csv"):
        with pytest.raises(TmotifError, match=r"old --dt 5 x\.csv.*bad_rows='skip'"):
            enumerate_motifs(given, 1)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_flag_is_a_keyword_that_help_shows(name):
    function = FUNCTIONS[name]
    flags = {flag.name for flag in app.commands[name].params if flag.opts[0][0] == "-"}
    flags -= {*WRITING, *(SHAPING if "per_node" in flags else ())}
    parameters = inspect.signature(function).parameters
    assert parameters.keys() - flags <= {"events", "data", "references", "table", "reference"}
    assert [flag for flag in flags if flag not in parameters or f"\n  {flag}: " not in function.__doc__] == []
    assert "--" not in function.__doc__.split("\n", 1)[1]


@pytest.mark.parametrize("function", [list_instances, count_per_node])
def test_a_listing_takes_the_flags_that_shape_it(function):
    own = {name for name in SHAPING if SHAPING[name] is function}
    counting, listing = (inspect.signature(each).parameters.keys() for each in (enumerate_motifs, function))
    assert listing == counting - {"scheduler"} | own
    assert all(f"\n  {name}: " in function.__doc__ for name in own)


def test_keywords_of_other_functions_are_refused():
    with pytest.raises(TypeError, match="'scope'"):
        maximal_motifs(CHAIN, 1, scope="window")
    with pytest.raises(TypeError, match="did you mean 'event_type'"):
        prepare_events(CHAIN, event_types="kind")


def test_a_figure_shows_and_saves_as_the_command_draws_it(tmp_path):
    sizes = tmp_path / "sizes.parquet"
    pq.write_table(maximal_motifs(CHAIN, 10, sizes=True), sizes)
    command("plot", sizes, "-o", tmp_path / "command.svg")
    with matplotlib.rc_context({"font.size": 30, "svg.fonttype": "path"}):
        plot_motifs(sizes).savefig(tmp_path / "saved.svg")
        assert plot_motifs(COUNTS)._repr_png_().startswith(b"\x89PNG")
        assert matplotlib.rcParams["font.size"] == 30
    assert (tmp_path / "saved.svg").read_bytes() == (tmp_path / "command.svg").read_bytes()


def test_a_figure_takes_any_table_and_the_commands_options():
    figure = plot_motifs(COUNTS.to_pandas(), events=2, motif="xy-yx")
    assert isinstance(figure, Figure)
    assert [text.get_text() for text in figure.axes[0].texts if "-" in text.get_text()] == ["AB-BA"]
    figure.savefig(io.BytesIO(), dpi=20)
    with pytest.raises(ValueError, match="give `events` one of 2, 3"):
        plot_motifs(COUNTS, events=5)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(TmotifError, match=r"needs matplotlib.*\[plot\]"):
        plot_motifs(COUNTS)


def test_rows_that_are_no_calls_are_not_called_unreadable(tmp_path):
    times = '"2024-03-13 14:25:01",' * 3
    rest = f'"202","ctx","","SIP/a","SIP/b","Dial","",{times}9,5,"ANSWERED","DOCUMENTATION"'
    rows = [f'"","{caller}",{rest}' for caller in ("201", "")]
    (tmp_path / "Master.csv").write_text("\n".join(rows) + "\n")
    with pytest.warns(UserWarning, match="skipped 1 row of 2 as no calls"):
        assert len(prepare_events(tmp_path / "Master.csv", layout="asterisk")) == 1
