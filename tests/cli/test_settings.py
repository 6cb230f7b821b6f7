"""Options from a settings file, on the command line and in Python."""

import json

import pytest
from conftest import SAMPLES

from tmotif_cli import compare_motifs, enumerate_motifs, maximal_motifs, prepare_events, shuffle_events
from tmotif_cli.cli.app import app
from tmotif_cli.errors import UsageError
from tmotif_cli.options.settings import COMMANDS, INPUTS_AND_OUTPUTS, KEYS, settle
from tmotif_cli.options.spans import SECOND

CALLS = SAMPLES / "calls.csv"
SMALL = "when,x,y,status\n2024-03-12 10:00,a,b,ok\n2024-03-13 10:00,b,c,ok\n2024-03-13 10:01,c,d,ok\n"
SMALL += "2024-03-13 10:02,d,e,busy\n2024-03-13 10:03,f,a.b,ok\n2024-03-13 10:04,g,h,ok\n2024-03-13 11:00,c,a,ok\n"


@pytest.fixture
def config(tmp_path):
    def write(text, name="a.toml"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return str(tmp_path / name)

    return write


def options_of(command):
    return {each.name: each.option for each in app.commands[command].params if hasattr(each, "option")}


def test_every_flag_is_a_key_or_an_input_or_output():
    assert set(app.commands) <= set(COMMANDS)
    for command in app.commands.values():
        assert {"config"} <= {each.name for each in command.params} <= {*KEYS, *INPUTS_AND_OUTPUTS}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_keys_of_every_kind_with_paths_from_the_folder(encoding, tmotif, config):
    config(SMALL, "calls.csv"), config("g\n", "etc/spam.txt"), config("node,type\nb,m\nc,f\nd,m\n", "etc/types.csv")
    text = """dt = [600, "1ms"]\nsource = 2\ntarget = "y"\ntime = "when"\nwhere = "status=ok"\nsince = 2024-03-13
        until = 2024-03-13T12:00:00+01:00\nignore_node = ["spam.txt", "a.b"]\nnode-types = "types.csv"
        temp-dir = "."\nformat = "jsonl"\nquiet = true\ntop = 3\n[plot]\nmotif = "AB-BA"\n"""
    config(text.encode(encoding), "etc/a.toml")
    done = tmotif("enumerate", "calls.csv", "--config", "etc/a.toml")
    rows = [(row["dt"], row["motif"], row["count"]) for row in map(json.loads, done.text.splitlines())]
    assert sorted(rows) == [(0.001, "AB", 1), (0.001, "AB", 1), (600, "AB", 1), (600, "AB", 1), (600, "AB-BC", 1)]
    assert done.errors == ""


@pytest.mark.parametrize(
    ("command", "text", "given", "left"),
    [
        ("enumerate", "dt = 1\n[enumerate]\ndt = '2,3'\n[maximal]\ndt = 4", {}, {"dt": (2 * SECOND, 3 * SECOND)}),
        (
            "prepare",
            "where = ['a=1']\nstrict = true\n[prepare]\nstrict = false",
            {"where": ("b=2",)},
            {"strict": False},
        ),
        (
            "prepare",
            "layout = 'snap'\nmerge = 0\ntime-unit = 's'",
            {"columns": "x", "no_merge": True},
            {"time_unit": "s"},
        ),
        ("prepare", "layout = 'snap'\n[prepare]\ncolumns = ['a', 'b']", {}, {"columns": "a,b"}),
        ("prepare", "merge = 0", {"no_merge": False}, {"merge": 0}),
        ("prepare", "time = 1\nduration = 2", {"end": "3"}, {"time": "1"}),
        ("prepare", "end = 1\nduration = 2", {"time": "3"}, {"duration": "2"}),
        ("prepare", "time = 1", {"end": "3", "duration": "2"}, {}),
        ("prepare", "duration = 2", {"end": "3"}, {"duration": "2"}),
        ("prepare", "direction = 'd'\nincoming = 1", {"direction": ""}, {}),
        ("enumerate", "order = 'directed-flow'", {"undirected": True}, {}),
        ("enumerate", "order = 'flow'", {"undirected": True}, {"order": "flow"}),
        ("enumerate", "scheduler = 'x'", {"mutual": True}, {}),
        ("enumerate", "mutual = true", {"scheduler": "x"}, {"mutual": True}),
        ("maximal", "by = 'day'\nevent-type = 'k'\nmutual = true", {"sizes": True}, {"mutual": True}),
        ("maximal", "sizes = true", {"motif": ("AB",)}, {}),
        ("shuffle", "bias = 4\nseed = 1\nshift-step = 1", {"model": "link-shift"}, {"seed": 1, "shift_step": SECOND}),
        ("shuffle", "model = 'link-shift'\nshift-step = 1", {"bias": (4,)}, {}),
        ("shuffle", "node-types = '/t.csv'\nshift-step = 1", {}, {}),
        ("shuffle", "node-types = '/t.csv'", {"model": "node-types"}, {"node_types": "/t.csv"}),
        ("compare", "shuffles = 5\nseed = 1\ndt = 1", {"model": "link-weights"}, {"dt": (SECOND,)}),
        ("compare", "shuffles = 5\ndt = 1\nper-motif = true", {"reversed": True}, {"per_motif": True}),
        ("compare", "reversed = true\nmodel = 'link-weights'", {"shuffles": 2}, {}),
        ("report", "dt = [1]\nshuffles = 0\nby = 'day'", {}, {"dt": SECOND, "shuffles": 0}),
    ],
)
def test_what_is_left_of_the_keys(command, text, given, left, config):
    assert settle(config(text), command, options_of(command), given, lambda: False).values == left


def test_one_file_serves_compare_on_events_and_on_tables_and_plot(tmotif, config, tmp_path):
    config("dt = 600\nshuffles = 2\nseed = 1\nmutual = true\nper-motif = true\ntop = 2")
    flags = "--dt 600 --shuffles 2 --seed 1 --mutual --per-motif".split()
    assert tmotif("compare", CALLS, "--config", "a.toml").rows == tmotif("compare", CALLS, *flags).rows
    tmotif("enumerate", CALLS, "--config", "a.toml", "-o", "c.csv")
    assert {row["ratio"] for row in tmotif("compare", "c.csv", "c.csv", "--config", "a.toml").rows} == {"1"}
    assert tmotif("plot", "c.csv", "--config", "a.toml", "-o", "c.svg").status == 0


def test_summary_and_report_state_the_options_without_ids(tmotif, config, tmp_path):
    config("dt = '10m'\nshuffles = 0\nmax-events = 3\nignore-node = 5550199\nmutual = true")
    assert tmotif("report", CALLS, "--config", "a.toml", "-o", "r.html", "--summary", "s.json").status == 0
    options, page = json.loads((tmp_path / "s.json").read_text())["options"], (tmp_path / "r.html").read_text()
    assert (options["dt"], options["shuffles"], options["mutual"]) == (600, 0, True)
    assert "--dt 600 --ignore-node WITHHELD --max-events 3 --mutual" in page
    assert "5550199" not in page


def test_required_flag_that_the_file_lacks(tmotif, config):
    done = tmotif("enumerate", CALLS, "--config", config("strict = true"))
    assert (done.status, "Missing option '--dt'" in done.errors) == (2, True)


def test_no_output_overwrites_the_file(tmotif, config, tmp_path):
    assert tmotif("prepare", CALLS, "--config", config("mutual = true"), "--summary", "a.toml").status != 0
    assert (tmp_path / "a.toml").read_text() == "mutual = true"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("strict = true\ndt = 10m\n", "line 2"),
        ("strict = true\nsource = 'a", "line 2"),
        (b"\n\nsource = '\xe9'", "line 3"),
        ("phone-regoin = 'GB'", "'phone-regoin' is unknown; the nearest is 'phone-region'"),
        ("[enumerat]\ndt = 1", "the nearest is [enumerate]"),
        ("[[plot]]\ntop = 1", "'plot' is a command"),
        ("[plot]\ntop = 0", "'top' under [plot] must be a whole number of at least 1"),
        ("output = 'x.csv'", "'output' is an input or an output"),
        ("max_events = 3\nmax-events = 4", "'max-events' is there twice"),
        ("max-events = '3'", "'max-events' must be a whole number"),
        ("strict = 'yes'", "'strict' must be true or false"),
        ("since = true", "'since' must be text or a number"),
        ("source = ['a', 'b']", "'source' takes one value"),
        ("source = 2024-03-13", "'source' must be text"),
        ("where = [{a = 1}]", "'where' must be text"),
        ("where = 'status'", "'where' takes COLUMN="),
        ("dt = nan", "'dt': 'NaN' is not a span"),
        ("bias = [1, 'a']", "'bias'"),
        ("switches = 1" + "0" * 400, "'switches'"),
        ("order = 'any'", "'order' must be one of"),
        ("node-types = 5", "'node-types' must be a path"),
        ('temp-dir = "\\u0000"', "'temp-dir'"),
        ("temp-dir = 'nowhere'", "sets temp-dir"),
        ("timezone = 'Mars'", "sets timezone"),
        ("since = 10:00:00", "sets since"),
        ("columns = 'source,target,time'\nlayout = 'snap'", "sets columns and layout"),
        pytest.param("dt = " + "[" * 5000, "too deeply", id="deep"),
    ],
)
def test_errors_name_the_file_and_the_line_or_key(text, words, tmotif, config):
    config(text)
    done = tmotif("prepare", CALLS, "--config", "a.toml")
    (line,) = done.errors.splitlines()
    assert (done.status, "a.toml" in line, words in line) == (2, True, True), line


def test_missing_file(tmotif):
    done = tmotif("compile", "--config", "none.toml")
    assert (done.status, "cannot read none.toml" in done.errors) == (2, True)


def test_functions_take_a_file(config):
    path = config("dt = 600\nmutual = true\nmodel = 'permutation'\nseed = 1\nshuffles = 2\n[maximal]\nsizes = true")
    counts = enumerate_motifs(CALLS, config=path)
    assert counts.equals(enumerate_motifs(CALLS, 600, mutual=True))
    assert enumerate_motifs(CALLS, 60, config=path, mutual=False).equals(enumerate_motifs(CALLS, 60))
    assert maximal_motifs(CALLS, config=path).equals(maximal_motifs(CALLS, 600, mutual=True, sizes=True))
    assert "motif" in maximal_motifs(CALLS, config=path, sizes=False).column_names
    same = {"mutual": True, "model": "permutation", "seed": 1}
    assert shuffle_events(CALLS, config=path).equals(shuffle_events(CALLS, **same))
    assert compare_motifs(CALLS, config=path).equals(compare_motifs(CALLS, dt=600, shuffles=2, **same))
    assert set(compare_motifs(counts, counts, config=path)["ratio"].to_pylist()) == {1}


def test_errors_in_python(config):
    with pytest.raises(UsageError, match="'mutal' is unknown; the nearest is 'mutual'"):
        prepare_events(CALLS, config=config("mutal = true"))
    with pytest.raises(UsageError, match="at least one `dt`"):
        enumerate_motifs(CALLS, config=config(""))
    with pytest.raises(UsageError, match=r"config.* cannot be 5"):
        prepare_events(CALLS, config=5)
