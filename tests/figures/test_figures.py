"""Motif drawings and `plot`: what they show, and that nothing in a drawing collides."""

import math
import random
import re
from datetime import date, datetime
from functools import cache
from itertools import combinations
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pyarrow as pa
import pytest
from figure_tables import all_names, comparison_table, counts_table, per_motif_table, random_code, sizes_table
from matplotlib.textpath import TextPath, text_to_path

from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.figures import wording
from tmotif_cli.figures.comparisons import comparison_figure
from tmotif_cli.figures.layout import LABEL_SIZE, LINE_WIDTH, NODE_RADIUS, Arrow, MotifLayout, lay_out
from tmotif_cli.figures.periods import periods_figure
from tmotif_cli.figures.plot import plot_tables
from tmotif_cli.figures.sizes import log_binned, sizes_figure
from tmotif_cli.motifs.classes import Kind
from tmotif_cli.motifs.codes import format_code, parse_code
from tmotif_cli.options.plotting import Plotting
from tmotif_cli.results.timeline import Timeline

KINDS = [Kind(), Kind("flow"), Kind("directed-flow"), Kind(directed=False), Kind("flow", directed=False)]
COUNTS = pa.table({"motif": ["AB", "AB-AB", "AB-BA", "AB-BC", "AB-CB"], "count": [900, 50, 30, 15, 5]})
SIZES = sizes_table({600.0: 20, 1200.0: 500})


def plot_table(table, reference, choice, image_format):
    tables = [("the table", table)] + ([] if reference is None else [("the reference", reference)])
    return plot_tables(tables, choice, image_format)


def texts(table: pa.Table, reference: pa.Table | None = None, **choice) -> list[str]:
    svg = ElementTree.fromstring(plot_table(table, reference, Plotting(**choice), "svg"))
    return [element.text for element in svg.iter("{http://www.w3.org/2000/svg}text")]


def names(shown: list[str]) -> list[str]:
    return [text for text in shown if re.fullmatch(r"[A-Z]{2}(-[A-Z]{2})*", text)]


@cache
def glyph_box(label: str) -> np.ndarray:
    """Points that fill the box of a label's real glyphs, relative to where the label is centred."""
    box = TextPath((0, 0), label, size=LABEL_SIZE).get_extents()
    font = matplotlib.font_manager.FontProperties(size=LABEL_SIZE)
    width = text_to_path.get_text_width_height_descent(label, font, ismath=False)[0]
    xs, ys = (np.linspace(low, high, math.ceil(high - low) + 1) for low, high in box.get_points().T)
    return (xs[:, None] + 1j * ys).ravel() - complex(width / 2, 0.365 * LABEL_SIZE)


def arrow_ink(arrow: Arrow) -> np.ndarray:
    """Points along the line and round the head, about a point apart."""
    parts = []
    for start, control, end in arrow.strokes:
        t = np.linspace(0, 1, int(abs(control - start) + abs(end - control)) + 2)
        parts.append((1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end)
    return np.concatenate(parts + [np.linspace(a, b, 8) for a, b in combinations(arrow.head, 2)])


def collisions(layout: MotifLayout) -> list[str]:
    """Pairs of shapes less than half a point apart, found without the layout's own check."""
    shapes = [(f"node {i}", np.array([node]), NODE_RADIUS) for i, node in enumerate(layout.nodes)]
    for arrow in layout.arrows:
        shapes.append((f"arrow {arrow.label}", arrow_ink(arrow), LINE_WIDTH / 2))
        shapes.append((f"label {arrow.label}", glyph_box(arrow.label) + arrow.label_at, 0))
    found = [
        f"{name} and {other_name}"
        for (name, points, reach), (other_name, others, other_reach) in combinations(shapes, 2)
        if np.abs(points[:, None] - others).min() < reach + other_reach + 0.5
    ]
    offsets = np.concatenate([points for _, points, _ in shapes]) - layout.centre
    outside = max(abs(offsets.real)) > layout.width / 2 or max(abs(offsets.imag)) > layout.height / 2
    return found + ["outside the box"] * bool(outside)


@pytest.mark.parametrize("kind, three_event_motifs", list(zip(KINDS, [68, 60, 41, 9, 9])), ids=str)
def test_nothing_collides_in_motifs_of_up_to_five_events(kind, three_event_motifs):
    assert len(all_names(3, kind)) == three_event_motifs
    rng = random.Random(5)
    sample = [random_code(events, rng, new) for events in (4, 5) for new in (0.1, 0.5, 0.9) for _ in range(8)]
    sample += map(parse_code, ["AB-AB-CD-BC-BC", "AB-BA-BC-CB-AB"])  # Long labels, such as 2abcegi.
    codes = [code for events in (1, 2, 3) for code in all_names(events, kind)] + sample
    assert {format_code(code): found for code in codes if (found := collisions(lay_out(code, kind)))} == {}


def test_the_collision_check_sees_a_collision():
    layout = lay_out(parse_code("AB-AB"), Kind())
    first, second = layout.arrows
    moved = second._replace(label_at=first.head[1])
    assert collisions(layout._replace(arrows=(first, moved))) == ["arrow 1 and label 2"]


def test_arrows_point_at_their_targets_and_carry_their_order_near_the_head():
    for code in all_names(3, Kind()):
        layout = lay_out(code, Kind())
        assert [arrow.label for arrow in layout.arrows] == ["1", "2", "3"]
        for (source, target), arrow in zip(code, layout.arrows):
            tail, tip = arrow.strokes[0][0], arrow.head[0]
            assert np.abs(np.array(layout.nodes) - tail).argmin() == source
            assert np.abs(np.array(layout.nodes) - tip).argmin() == target
            assert abs(arrow.label_at - tip) < abs(arrow.label_at - tail)


def test_undirected_motifs_have_no_arrowheads():
    assert [arrow.head for arrow in lay_out(parse_code("AB-AC"), Kind(directed=False)).arrows] == [(), ()]


@pytest.mark.parametrize("new_node", [0, 0.3, 1])
def test_a_motif_of_25_events_draws(new_node):
    code = random_code(25, random.Random(3), new_node)
    shown = texts(pa.table({"motif": [format_code(code)], "count": [1]}))
    assert {str(event) for event in range(1, 26)} <= set(shown)


def test_gallery_shows_the_most_and_least_common_with_count_and_share():
    shown = texts(COUNTS, top=1)
    assert names(shown) == ["AB-AB", "AB-CB"]
    assert {"50 (50%)", "5 (5%)", "2 events: 100 subgraphs in 4 motifs"} <= set(shown)


def test_single_events_are_shown_on_request_or_when_there_is_nothing_else():
    assert names(texts(COUNTS, events=1)) == names(texts(COUNTS[:1])) == ["AB"]


def test_motif_takes_any_spelling_and_flow_motifs_get_partial_order_labels():
    shown = texts(counts_table(kind=Kind("flow")), motif=("xy-yw-xz",))
    assert names(shown) == ["AB-AC-BD"]
    assert {"1", "2a", "2b"} <= set(shown)


def test_a_named_motif_that_does_not_occur_has_count_zero():
    assert "0 (0%)" in texts(COUNTS, motif=("AB-CA",))


def test_each_dt_gets_its_own_gallery():
    headings = [text for text in texts(counts_table(2, dts=(90.0, 7200.0)), top=1) if "Δt" in text]
    assert [heading.split(":")[0] for heading in headings] == ["2 events, Δt = 1.5 min", "2 events, Δt = 2 h"]


def test_type_labels_stay_text():
    table = counts_table(2, node_types=["$x^$", "<b>&"], event_types=["a|b", r"$\frac$", "bell\x07"])
    assert {"$x^$", "<b>&", "a|b", r"$\frac$", r"bell\x07"} <= set(texts(table))


def test_types_beyond_the_colours_are_spelled_out():
    types = [f"A:{letter}|B:{letter}" for letter in "abcdefg"]
    shown = texts(pa.table({"motif": ["AB"] * 7, "count": [1] * 7, "node_types": types}))
    assert [text for text in shown if text in types] == ["A:g|B:g"]
    assert "other" in shown


def test_periods_without_a_row_are_drawn_as_zero():
    table = pa.table({"motif": ["AB-BA"] * 2, "count": [4, 7], "period": ["2024-02-27", "2024-03-03"]})
    days, counts = periods_figure(table, Plotting()).axes[1].lines[0].get_data()
    assert [(day - days[0], count) for day, count in zip(days, counts)] == [(0, 4), (1, 0), (4, 0), (5, 7)]


@pytest.mark.parametrize(
    "periods, name",
    [
        (["2023-12-31T23", "2024-01-01T00"], "Hour"),
        ([datetime(2023, 12, 31, 23), datetime(2024, 1, 1)], "Hour"),
        ([date(2024, 2, 29), date(2024, 3, 1)], "Day"),
        (["2020-W53", "2021-W01"], "Week"),
        (["2023-12", "2024-01"], "Month"),
        ([22, 23], "Hour of day"),
    ],
)
def test_consecutive_periods_are_one_step_apart(periods, name):
    timeline = Timeline(periods)
    assert (timeline.last - timeline.first, timeline.name) == (1, name)


def test_plot_over_time_labels_its_axis_with_the_periods():
    shown = texts(counts_table(periods=["2020-W52", "2020-W53", "2021-W01"]), top=2)
    assert [text for text in shown if "-W" in text] == ["2020-W52", "2020-W53", "2021-W01"]
    assert [len(name) for name in names(shown)] == [8, 8]


def test_sizes_above_ten_are_averaged_in_bins_that_grow_by_a_fifth():
    binned = log_binned({10: 5, 11: 3, 12: 1, 15: 6})
    assert binned == pytest.approx({10: 5, math.sqrt(11 * 12): 2, math.sqrt(15 * 17): 2})
    assert set(log_binned(dict.fromkeys(range(1, 13), 1.0)).values()) == {1}


def test_sizes_have_four_log_log_panels_and_a_dotted_reference():
    panels = sizes_figure(SIZES, sizes_table({600.0: 5})).axes
    assert [(axes.get_xscale(), axes.get_yscale()) for axes in panels] == [("log", "log")] * 4
    assert all([line.get_linestyle() for line in axes.lines] == [":", "-", "-"] for axes in panels)
    assert panels[3].lines[2].get_xdata()[-1] == 500


def test_sizes_draw_when_every_subgraph_is_one_event():
    assert "Δt = 10 min" in texts(sizes_table({600.0: 1}))


def test_comparison_plots_each_measure_against_bias():
    table = comparison_table([1, 8])
    rows = [row for row in table.to_pylist() if row["events"] == 3]
    for axes, column in zip(comparison_figure(table, Plotting(events=3)).axes, ["ratio", "kl", "kendall_tau"]):
        assert axes.lines[0].get_xydata().tolist() == [[row["bias"], row[column]] for row in rows]


def test_comparison_without_a_sweep_is_drawn_against_events_or_periods():
    table = comparison_table([1]).drop_columns("bias")
    assert "Events in the motif" in texts(table)
    undefined = table.drop_columns("kl").append_column("kl", pa.nulls(4))
    shown = texts(undefined.append_column("period", [["2024-03"] * 4]))
    assert {"Month", "2024-03", "Undefined: too few motifs"} <= set(shown)


def test_per_motif_shows_the_most_over_and_under_represented():
    table = COUNTS.append_column("reference_mean", [[900.0, 40.0, 0.0, 60.0, 6.0]])
    shown = texts(table, top=1)
    assert names(shown) == ["AB-BA", "AB-BC"]
    assert {"30 vs 0", "not in the reference", "15 vs 60", "ratio 0.25"} <= set(shown)


def test_per_motif_draws_the_ends_of_a_bias_sweep():
    shown = texts(per_motif_table(counts_table(2), biases=(1, 4, 32)), top=1)
    assert re.findall(r"bias (\d+)", " ".join(shown)) == ["1", "32"]


@pytest.mark.parametrize("image_format, start", [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_output_is_reproducible_and_leaves_matplotlib_settings_alone(image_format, start):
    first = plot_table(COUNTS, None, Plotting(), image_format)
    with matplotlib.rc_context({"font.size": 30, "text.color": "red"}):
        assert plot_table(COUNTS, None, Plotting(), image_format) == first
        assert (matplotlib.rcParams["font.size"], matplotlib.rcParams["text.parse_math"]) == (30, True)
    assert first.startswith(start)
    assert b"CreationDate" not in first


@pytest.mark.parametrize(
    "table, reference, choice, error, message",
    [
        (pa.table({"time": [1]}), None, {}, TmotifError, "columns time; give a table written by"),
        (COUNTS[:0], None, {}, TmotifError, "no rows"),
        (pa.table({"motif": ["AB"], "count": ["many"]}), None, {}, TmotifError, "'count' has an unreadable"),
        (pa.table({"motif": ["AB"], "count": [None]}), None, {}, TmotifError, "'count' has an empty"),
        (pa.table({"motif": ["A"], "count": [1]}), None, {}, TmotifError, "not a motif name"),
        (COUNTS.append_column("period", [["May"] * 5]), None, {}, TmotifError, "periods .* 'May'"),
        (COUNTS[:2].append_column("order", [["flow", "total"]]), None, {}, TmotifError, "mixes"),
        (COUNTS.append_column("order", [["x\x1b"] * 5]), None, {}, TmotifError, r"'x\\x1b' is not an order"),
        (COUNTS, None, {"events": 5}, UsageError, "one of 1, 2"),
        (COUNTS, None, {"top": 0}, UsageError, "at least 1"),
        (COUNTS, None, {"events": 3, "motif": ("AB-BA",)}, UsageError, "leave out --events"),
        (counts_table(2), None, {"motif": ("AB-BA-AB",)}, UsageError, "--max-events 3"),
        (comparison_table(), comparison_table(), {}, UsageError, "one at a time"),
        (SIZES, COUNTS, {}, UsageError, "the reference is a table of motif counts"),
        (SIZES, None, {"top": 3}, UsageError, "--top does not apply"),
        (comparison_table(), None, {"motif": ("AB",)}, UsageError, "--motif does not apply"),
    ],
)
def test_errors_name_their_cause(table, reference, choice, error, message):
    with pytest.raises(TmotifError, match=message) as caught:
        plot_table(table, reference, Plotting(**choice), "svg")
    assert caught.type is error


def test_an_unknown_image_format_is_refused():
    with pytest.raises(UsageError, match=r"\.svg, \.png or \.pdf"):
        plot_table(COUNTS, None, Plotting(), "jpg")


def test_numbers_are_short():
    assert [wording.number(n) for n in (1234567, 2.3456, -0.5, None)] == ["1,234,567", "2.35", "−0.5", "–"]
    assert [wording.percent(p) for p in (1, 0.0999, 0.00123, 1e-9)] == ["100%", "10%", "0.12%", "<0.001%"]
    assert [wording.span(s) for s in (0.5, 100, 150, 4800, 86400)] == [
        "0.5 s",
        "100 s",
        "2.5 min",
        "80 min",
        "1 d",
    ]
