"""Figures that rank by shares, the grid of the window scope, and tables with nothing in them."""

import re
import warnings

import pyarrow as pa
import pyarrow.compute as pc
import pytest
from figure_tables import all_codes, comparison_table, counts_table, sizes_table

from tmotif_cli import TmotifError, compare_motifs, plot_motifs
from tmotif_cli.motifs.classes import Kind
from tmotif_cli.motifs.codes import format_code, node_count

NAME = re.compile(r"[A-Z]{2}(-[A-Z]{2})+")
THREE_NODES = [format_code(code) for code in all_codes(3) if node_count(code) <= 3]


def counts(amounts, **columns):
    table = {"motif": ["AB-AB", "AB-BA", "AB-BC"], "count": amounts}
    return pa.table(table | {name: [value] * 3 for name, value in columns.items()})


def window(amounts, dt=600.0, **columns):
    """Motifs by name, after the row of single events that a whole table has."""
    total = sum(amounts.values())
    rows = [{"motif": "AB", "events": 1, "count": 9, "fraction": 1.0}]
    rows += [{"motif": name, "events": 3, "count": n, "fraction": n / total} for name, n in amounts.items()]
    return pa.Table.from_pylist([row | {"scope": "window", "dt": dt} | columns for row in rows])


def placed(table, **options):
    return [(text.get_text(), *text.get_position()) for text in plot_motifs(table, **options).axes[0].texts]


def texts(table, **options):
    return [text for text, _, _ in placed(table, **options)]


def test_a_motif_with_more_than_the_reference_can_be_under_represented():
    table = compare_motifs(counts([800, 100, 100]), counts([10, 10, 80]), per_motif=True).drop_columns("model")
    shown = texts(table, top=1)
    assert list(filter(NAME.fullmatch, shown)) == ["AB-AB", "AB-BC"]
    assert {"share ratio 8", "80% vs 10%", "share ratio 0.125", "100 vs 80, p = 0.5"} <= set(shown)
    as_first_released = texts(table.select(["motif", "count", "reference_mean", "z"]), top=1)
    assert {"ratio 80", "No motif is under-represented."} <= set(as_first_released)


def test_z_is_shown_only_where_the_totals_are_equal():
    def shown(reference):
        table = compare_motifs(counts([80, 10, 10]), reference, per_motif=True).drop_columns(
            ["p_over", "p_under", "z", "model"]
        )
        return texts(table.append_column("z", [[4.0, -1.0, -3.0]]), top=1)

    assert "80 vs 40, z = 4.0" in shown(counts([40, 20, 40]))
    assert "80 vs 4" in shown(counts([4, 2, 4]))


def test_shares_over_periods_are_of_all_periods_together():
    data = pa.concat_tables([counts([70, 10, 10], period=1), counts([0, 5, 5], period=2)])
    reference = pa.concat_tables([counts([1, 1, 0], period=1), counts([0, 4, 4], period=2)])
    table = compare_motifs(data, reference, per_motif=True)
    assert "70% vs 10%" in texts(table)
    assert not any("%" in text for text in texts(table[:1].drop_columns("model")))
    assert not any("%" in text for text in texts(table.filter(pc.field("motif") == "AB-BA")))


def test_the_grid_has_the_authors_rows_and_columns():
    amounts = {name: 1001 + at for at, name in enumerate(THREE_NODES)} | {"AB-AB-AB": 2**53 + 1}
    del amounts["AB-BC-CA"]
    shown = placed(window(amounts))
    cells = [(-y, x, text, shown[at + 1][0]) for at, (text, x, y) in enumerate(shown) if NAME.fullmatch(text)]
    expected = [f"AB-{row}-{column}" for row in "CB BC CA AC BA AB".split() for column in "AB BA AC CA BC CB".split()]
    assert [cell[2:] for cell in sorted(cells)] == [(name, f"{amounts.get(name, 0):,}") for name in expected]


def test_each_dt_has_a_grid_even_with_no_subgraphs():
    shown = texts(pa.concat_tables([window({}, 1.0), window({"AB-BA-AB": 2}, 60.0)]), events=3)
    assert [text for text in shown if "Δt" in text] == [
        "3 events, window scope, Δt = 1 s: 0 subgraphs",
        "3 events, window scope, Δt = 1 min: 2 subgraphs",
    ]
    assert shown.count("AB-CB-CA") == 2


@pytest.mark.parametrize(
    "table, options",
    [
        (window({"AB-AB-AB": 3, "AB-AB-AC": 2}), {"top": 1}),
        (window({"AB-AB-AB": 3, "AB-AB-AC": 2}), {"motif": ["AB-AB-AB", "AB-AB-AC"]}),
        (window({"AB-AB-AB": 3, "AB-AB-AC": 2}, directed=False), {}),
        (window({"AB-AB-AB": 3, "AB-AB-AC": 2, "AB-BC-CA": 1})[:3], {}),
    ],
)
def test_part_of_the_window_scope_is_a_gallery(table, options):
    shown = texts(table, **options)
    assert list(filter(NAME.fullmatch, shown)) == ["AB-AB-AB", "AB-AB-AC"]
    assert "window scope" in shown[0]


def emptied(table, value, *columns):
    for name in columns:
        table = table.drop_columns(name).append_column(name, pa.array([value] * len(table), pa.int64()))
    return table


@pytest.mark.parametrize(
    "table, says",
    [
        (counts([0, 0, 0]), "No motif of this size occurs."),
        (emptied(counts_table(2, Kind("flow")), 0, "count"), "0 subgraphs in 0 motifs"),
        (counts([0, 0, 0], period=3), "AB-AB"),
        (counts([0, 0, 0], reference_mean=0.0, share=None, reference_share=None), "No motif is over-represented."),
        (emptied(window({"AB-AB-AB": 1}), 0, "count", "fraction"), "0 subgraphs"),
        (emptied(sizes_table({1.0: 3}), 0, "subgraphs", "event_fraction", "cumulative_fraction"), "No subgraphs"),
        (emptied(comparison_table([1]), None, "ratio", "kl", "kendall_tau"), "Undefined"),
    ],
)
def test_a_table_of_zeros_is_drawn_in_words(table, says):
    with warnings.catch_warnings(action="error"):
        figure = plot_motifs(table)
    shown = "\n".join(text.get_text() for axes in figure.axes for text in axes.texts)
    assert says in shown
    assert not re.search(r"\b(none|nan|inf)\b", shown, re.IGNORECASE)


def given(amounts, **columns):
    """As `--scope window --motif` writes it. Of all the motifs that have a total, the triangle is a quarter."""
    shares = {} if "max_gap" in columns else {"AB-BC-CA": 0.25}
    rows = [{"motif": name, "events": name.count("-") + 1, "count": n} for name, n in amounts.items()]
    same = {"scope": "window", "dt": 600.0, "max_events": 4} | columns
    fractions = pa.array([shares.get(name) for name in amounts], pa.float64())
    return pa.Table.from_pylist([row | same for row in rows]).append_column("fraction", fractions)


GIVEN = {"AB-BC-CA": 10, "AB-BC-CD": 70, "AB-BC-CD-DA": 5}


def test_a_motif_with_no_total_is_drawn_with_no_share():
    shown = texts(given(GIVEN))
    assert {"70", "5", *GIVEN} <= set(shown)
    assert [text for text in shown if "%" in text] == ["10 (25%)"]
    shown = texts(given(GIVEN, max_gap=60.0, ties="strict"))
    assert not [text for text in shown if "%" in text]
    assert any("gaps of at most 1 min, no ties" in text for text in shown)
    assert "not in the table" in texts(given(GIVEN), motif="AB-AC-AD")


def test_a_profile_of_motifs_with_no_total_shows_counts():
    figure = plot_motifs([given(GIVEN), given({name: 2 * n for name, n in GIVEN.items()})], events=3)
    assert figure.axes[1].get_ylabel() == "Count"
    assert [list(line.get_ydata()) for line in figure.axes[1].lines] == [[10, 70], [20, 140]]
    with pytest.raises(TmotifError, match="differ in `max_gap`"):
        plot_motifs([given(GIVEN), given(GIVEN, max_gap=60.0)])


def test_nothing_is_claimed_of_a_motif_with_no_share_against_a_time_shuffle():
    table = compare_motifs(given({"AB-BC-CD": 700}), [given({"AB-BC-CD": n}) for n in range(5, 24)], per_motif=True)
    shown = " ".join(texts(table.drop_columns("model").append_column("model", [["times"]])))
    assert "700 vs 14" in shown
    assert "use --model link-shift" in shown
    assert "represented" not in shown
    assert "nothing holds" not in shown
