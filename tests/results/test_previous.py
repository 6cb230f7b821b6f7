"""`compare --previous`, and its figure."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from conftest import SAMPLES, svg_texts

from tmotif_cli import TmotifError, compare_motifs, enumerate_motifs, maximal_motifs, plot_motifs

CALLS = SAMPLES / "calls.parquet"


@pytest.fixture(scope="module")
def days():
    return enumerate_motifs(CALLS, 600, by="day")


def of_period(table, period, renamed=None):
    rows = table.filter(pc.field("period") == period)
    return rows.set_column(rows.column_names.index("period"), "period", pa.array([renamed or period] * len(rows)))


def by_hand(**counts):
    """A count of each motif for each day of March, or None for no row."""
    rows = [
        {"motif": motif.replace("_", "-"), "count": count, "period": f"2024-03-{day:02}"}
        for motif, series in counts.items()
        for day, count in enumerate(series, 1)
        if count is not None
    ]
    return pa.Table.from_pylist(rows)


def texts(table, tmp_path, **choice):
    plot_motifs(table, **choice).savefig(tmp_path / "figure.svg")
    return svg_texts(tmp_path / "figure.svg")


@pytest.mark.filterwarnings("ignore:.*passed over")
@pytest.mark.parametrize("per_motif", [False, True])
@pytest.mark.parametrize(
    ("count", "options", "number"),
    [
        (enumerate_motifs, {"by": "day"}, 7),
        (enumerate_motifs, {"by": "week", "event_type": "type", "order": "flow"}, 1),
        (enumerate_motifs, {"by": "hour", "until": "2024-01-01T14:00", "scope": "window"}, 3),
        (enumerate_motifs, {"by": "day", "motif": ["AB-BC", "AB-BA"]}, 2),
        (maximal_motifs, {"by": "day", "max_events": 3}, 12),
    ],
)
def test_it_equals_giving_the_earlier_periods_as_tables(count, options, number, per_motif):
    table = count(CALLS, 600, **options)
    table = table.take(np.random.default_rng(1).permutation(len(table)))
    periods, expected = sorted(set(table["period"].to_pylist())), []
    for at, period in list(enumerate(periods))[number:]:
        references = [of_period(table, earlier, period) for earlier in reversed(periods[at - number : at])]
        expected += compare_motifs(of_period(table, period), references, per_motif=per_motif).to_pylist()
    found = compare_motifs(table, previous=number, per_motif=per_motif).to_pylist()
    assert found == [row | {"model": "previous"} if per_motif else row for row in expected] != []


def test_each_window_is_compared_on_its_own():
    each = [compare_motifs(enumerate_motifs(CALLS, dt, by="day"), previous=3) for dt in (60, 600, [60, 600])]
    assert pa.concat_tables(each[:2]) == each[2]


def test_a_missing_period_is_passed_over_with_a_warning():
    with pytest.warns(UserWarning, match="no rows for 2024-03-03 and 1 more"):
        table = compare_motifs(by_hand(AB_BA=[2, 4, None, None, 9, 1], AB_BC=[None, 6]), previous=2, per_motif=True)
    assert [(row["period"][-1], row["motif"], row["count"], row["reference_mean"]) for row in table.to_pylist()] == [
        ("5", "AB-BA", 9, 3),
        ("5", "AB-BC", 0, 3),
        ("6", "AB-BA", 1, 6.5),
        ("6", "AB-BC", 0, 3),
    ]


@pytest.mark.parametrize(("rows", "number"), [(None, 14), (None, 10**12), (0, 1)])
def test_too_few_periods_give_no_rows_and_say_so(days, rows, number):
    with pytest.warns(UserWarning, match=f"none has {number} before it"):
        table = compare_motifs(days.slice(0, rows), previous=number, per_motif=True)
    assert (len(table), "period" in table.column_names) == (0, True)


def test_a_table_of_given_motifs_keeps_its_empty_periods_with_single_events(recwarn):
    def rings(*motifs):
        table = enumerate_motifs(SAMPLES / "payments.csv", "1d", by="day", scope="window", motif=motifs)
        return compare_motifs(table, previous=3, per_motif=True).filter(pc.field("events") == 4)["count"].to_pylist()

    assert 0 in rings("AB-BC-CD-DA", "AB")
    assert not recwarn
    with pytest.warns(UserWarning, match="holds only some motifs.*motif='AB' too"):
        assert 0 not in rings("AB-BC-CD-DA")


def test_what_is_refused(days):
    saved_by_a_spreadsheet = pa.table({"motif": ["AB"] * 2, "count": [1, 2], "period": ["1/2/2024", "1/10/2024"]})
    for arguments, options, message in [
        ([enumerate_motifs(CALLS, 600)], {}, "no periods"),
        ([enumerate_motifs(CALLS, 600, by="weekday")], {}, "none comes first"),
        ([saved_by_a_spreadsheet], {}, "cannot read the periods"),
        ([days, days], {}, "takes one table"),
        ([days], {"reversed": True}, "not both"),
        ([CALLS], {"shuffles": 2, "dt": 600}, "leave out"),
        ([CALLS], {"dt": 600}, r"enumerate_motifs\(by='day'\) first"),
        ([days], {"previous": 0}, "at least 1"),
    ]:
        with pytest.raises(TmotifError, match=message):
            compare_motifs(*arguments, **{"previous": 1} | options)


def test_the_command_and_its_settings(tmotif, tmp_path):
    (tmp_path / "s.toml").write_text('dt = 600\nby = "day"\nmin-events = 5\nprevious = 7\n')
    tmotif("enumerate", CALLS, "--config", "s.toml", "-o", "days.csv")
    assert len(tmotif("compare", "days.csv", "--config", "s.toml").rows) == 7 * 3
    assert len(tmotif("compare", "days.csv", "--config", "s.toml", "--reversed").rows) == 14 * 3
    assert len(tmotif("compare", CALLS, "--config", "s.toml", "--shuffles", 1).rows) == 14 * 3
    assert tmotif("compare", CALLS, "--dt", 600, "--shuffles", 1, "--previous", 1).status == 2


def test_tables_with_no_period_in_common_are_warned_of(days, recwarn):
    first, second = of_period(days, "2024-01-01"), of_period(days, "2024-01-02")
    compare_motifs(first, first)
    assert not recwarn
    with pytest.warns(UserWarning, match="table 1 and table 3 have no period in common.*previous="):
        compare_motifs(first, [first, second])


def test_tables_that_cover_other_times_are_warned_of(days, recwarn):
    compare_motifs(days, days.filter(pc.field("period") != "2024-01-05"))
    rare = [days.filter(pc.field("motif") == "AB-BC") for days in (days, of_period(days, "2024-01-05"))]
    compare_motifs(*rare)
    assert not recwarn
    with pytest.warns(UserWarning, match="begin or end in different periods.*previous="):
        compare_motifs(of_period(days, "2024-01-14"), days)


def test_a_night_that_was_appended_twice_is_warned_of(days):
    twice = pa.concat_tables([days, of_period(days, "2024-01-14")])
    with pytest.warns(UserWarning, match="table 1 has several rows for AB in 2024-01-14, which are added up"):
        compare_motifs(twice, previous=7)


def test_the_figure_leads_with_the_odd_period_and_claims_no_test(tmp_path):
    counts = by_hand(
        AB_AB=[900, 950, 880, 990, 910], AB_BA=[90, 95, 92, 10, 94], AB_BC=[8, 9, 7, 8, 200], AB_CB=[0, 0, 0, 4]
    )
    table = compare_motifs(counts, previous=2, per_motif=True)
    shown = texts(table, tmp_path)
    captions = [shown[at : at + 3] for at, text in enumerate(shown) if re.fullmatch("AB-..", text)]
    assert [caption[0] for caption in captions] == ["AB-BC", "AB-BA", "AB-AB"]
    assert [caption[1:] for caption in captions[:2]] == [["2024-03-05", "200 vs 7.5"], ["2024-03-04", "10 vs 93.5"]]
    assert re.search("2 previous periods.*no test.*Left out: 1 motif", " ".join(shown))
    assert "not in the table" in texts(table, tmp_path, motif="AB-CA")
    one_period = " ".join(texts(of_period(table, "2024-03-05"), tmp_path))
    assert re.search("Period 2024-03-05 against .*previous periods.*no test.*share ratio", one_period)


def test_the_figure_has_the_events_first_and_keeps_a_motif_that_is_ever_common(tmp_path):
    counts = by_hand(AB=[90, 91, 92, 93, 94], AB_BA=[0, 0, 4, 5, 5], AB_BC=[9, 9, 9, 9, 30])
    shown = texts(compare_motifs(counts, previous=2, per_motif=True), tmp_path)
    assert [text for text in shown if re.fullmatch("AB(-..)?", text)] == ["AB", "AB-BC", "AB-BA"]
    assert not re.search("Left out|added up", " ".join(shown))


def test_a_profile_says_that_it_adds_the_periods_up(days, tmp_path):
    tables = [compare_motifs(days, previous=number, per_motif=True) for number in (1, 2)]
    assert "Periods are added up" in " ".join(texts(tables, tmp_path))


@pytest.mark.filterwarnings("ignore:.*has no rows for")
@pytest.mark.parametrize(("per_motif", "expected"), [(True, [8, np.nan, 16]), (False, [2, np.nan, 2])])
def test_no_line_leads_over_a_missing_period(per_motif, expected):
    figure = plot_motifs(compare_motifs(by_hand(AB_BA=[4, 8, None, 16]), previous=1, per_motif=per_motif))
    np.testing.assert_array_equal(figure.axes[per_motif].lines[0].get_ydata(), expected)
