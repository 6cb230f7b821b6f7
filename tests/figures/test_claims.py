"""Figures and the report claim only what holds; the effect against Δt; and profiles of several tables."""

import math
import re
from html import unescape

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from conftest import SAMPLES
from quiet_logs import independent_links, with_relays

from tmotif_cli import TmotifError, compare_motifs, enumerate_motifs, plot_motifs

pytestmark = pytest.mark.filterwarnings("ignore:crowding")

NAME = re.compile(r"[A-Z]{2}(-[A-Z]{2})+")
CALLS = SAMPLES / "calls.csv"


def row(motif, count, mean, p=1.0, crowding=1.0, **more):
    """As from 19 references."""
    shares = {"share": count / 1000, "reference_share": mean / 500, "p_over": 0.05, "p_under": 0.05}
    extremes = {"reference_low": int(0.8 * mean), "reference_high": int(1.2 * mean) + 1}
    basics = {"motif": motif, "events": 2, "count": count, "reference_mean": float(mean), "z": 7.0, "dt": 600.0}
    return basics | shares | extremes | {"crowding": crowding, "p_adjusted": p} | more


def table(model, *rows):
    return pa.Table.from_pylist([each | {"model": model} for each in rows])


def texts(tables, **options):
    return [text.get_text() for text in plot_motifs(tables, **options).axes[0].texts]


def story(tables, **options):
    """Without the letters and numbers in the drawings."""
    return " ".join(text for text in texts(tables, **options) if len(text) > 1)


def lines(tables, **options):
    """For each panel, the values of its lines by their labels."""
    panels = plot_motifs(tables, **options).axes[1:]
    return [
        {line.get_label(): list(line.get_ydata()) for line in axes.lines if line.get_label()[0] != "_"}
        for axes in panels
    ]


ROWS = [
    row("AB-BA", 153, 154),
    row("AB-AC", 300, 50, 0.05, 3.0),
    row("AB-BC", 90, 20, 0.05, 1.5),
    row("AB-CB", 80, 10, 0.1),
]


@pytest.mark.parametrize("model", ["link-shift", "link-gaps", "node-types", "event-types"])
def test_only_what_holds_is_called_over_represented_and_by_its_effect(model):
    said = story(table(model, *ROWS))
    assert said.startswith(f"Against 19 {model} references.")
    assert re.search(r"Most over-represented AB-BC effect 3, p = 0.05 90 vs 20 crowding 1.5 AB-AC effect 2, ", said)
    assert not re.search("under-represented|AB-BA|AB-CB|nothing holds|too few|z =|share", said)
    assert ("caused" in said) == model.startswith("link")


def test_a_shortage_that_only_the_correction_makes_is_marked():
    said = story(table("link-shift", row("AB-AC", 150, 100, 0.05, 3.0), row("AB-BC", 20, 100, 0.05, 1.25)))
    assert re.search(
        r"Most under-represented AB-BC effect 0.16,.* 1.25 AB-AC effect 0.5,.* only after the correction$", said
    )
    assert "over-represented" not in said


def test_findings_that_are_easily_misread_are_explained():
    sweep = table("link-shift", *(row("AB-AC", 150, 100, 0.05, dt / 3600, dt=dt) for dt in (3600.0, 7200.0, 9000.0)))
    assert re.search("A cross lies .* over an hour", story(sweep))
    assert not re.search("A cross|over an hour", story(sweep[:1]))
    shortage = row("AB-BA", 900, 1000, 0.05)
    assert "come between its own" in story(table("link-shift", shortage))
    assert "come between" not in story(table("link-gaps", shortage)) + story(table("link-shift", *ROWS))


def test_a_motif_that_the_table_lacks_gets_no_verdict():
    said = story(table("link-shift", ROWS[1]), motif="AB-BC")
    assert said.endswith("AB-BC not in the table")
    assert "nothing holds" not in said


def test_a_motif_that_was_never_counted_is_not_drawn_as_zero():
    def drawn(counts, motif):
        return [list(line.get_ydata()) for line in plot_motifs(counts, motif=motif).axes[1].lines]

    hourly = enumerate_motifs(CALLS, 10, scope="window", by="hour")
    assert (drawn(hourly, "AB-BC-CD"), "not in the table" in story(hourly, motif="AB-BC-CD")) == ([], True)
    assert set(*drawn(hourly, "AB-BC-CA")) == {0}
    assert drawn(enumerate_motifs(CALLS, 600, by="hour", motif="AB-BA"), "AB-AB") == []
    whole = enumerate_motifs(CALLS, 300, scope="window")
    assert "AB-BC-CD is not in the tables." in story([whole, whole], motif=["AB-BC-CD", "AB-BC-CA"])
    assert "AB-BC-CA is not" not in story([whole, whole], motif=["AB-BC-CD", "AB-BC-CA"])
    with pytest.raises(TmotifError, match="count again with motif="):
        plot_motifs(whole, motif="AB-BC-CD-DA")
    given = enumerate_motifs(CALLS, [1, 86400], scope="window", motif=["AB", "AB-BA", "AB-BC-CD"])
    assert "Of the motifs asked for, none of this size occurs." in story(given)


def test_a_figure_says_when_nothing_holds_or_could():
    said = story(table("link-shift", ROWS[0], ROWS[3]))
    assert re.search("nothing holds. Furthest from the reference AB-CB effect 8, p = 0.1", said)
    assert "nothing holds" in story(table("link-shift", *ROWS), motif="AB-BA")
    few = story(compare_motifs(CALLS, dt=600, model="link-shift", shuffles=18, seed=1, per_motif=True))
    assert re.search("Against 18 link-shift references.* too few", few)
    assert not re.search("represented|nothing holds", few)
    assert "represented" not in said


@pytest.mark.parametrize("model", ["times", "permutation"])
def test_a_time_shuffle_is_ranked_by_share_with_its_p_beside_it(model):
    shown = texts(table(model, *ROWS))
    assert list(filter(NAME.fullmatch, shown)) == ["AB-CB", "AB-AC", "AB-BC", "AB-BA"]
    assert {"Most under-represented", "15.3% vs 30.8%, p = 0.05", "153 vs 154"} <= set(shown)
    assert "under-represented" not in story(table(model, *ROWS[1:]))


@pytest.mark.parametrize("model", ["tables", "previous", "reversed", "link-weights"])
def test_other_comparisons_claim_no_test(model):
    said = story(table(model, *ROWS))
    assert NAME.search(said)[0] == "AB-CB"
    assert "no test" in said
    assert model.rstrip("s") in said
    assert not re.search("p =|z =|holds", said)


def test_rare_motifs_and_untyped_nodes_are_left_out_if_others_remain():
    rare = row("AB-BC", 4, 0, 0.05, node_types="A:x|B:x|C:x")
    untyped = row("AB-AC", 90, 10, 0.05, node_types="A:x|B:?|C:x")
    common = row("AB-CB", 5, 1, 0.05, node_types="A:x|B:x|C:y")
    for model in ("link-weights", "link-shift"):
        shown = texts(table(model, rare, untyped, common))
        assert list(filter(NAME.fullmatch, shown)) == ["AB-CB"]
        assert "Left out: 1 motif with an untyped node and 1 motif under 5 on both sides." in shown
        assert "?" not in shown
        assert {"AB-BC", "AB-AC"} <= set(texts(table(model, rare, untyped)))
        assert {"AB-BC", "AB-AC"} <= set(texts(table(model, rare, untyped, common), motif=["AB-BC", "AB-AC"]))


def test_periods_that_are_added_up_claim_nothing():
    days = [row("AB-BC", 90, 20, 0.05, 3.0, period="2024-01-01"), row("AB-BC", 30, 40, 0.05, 0.5, period="2024-01-02")]
    said = story(table("link-shift", *days))
    assert re.search("leaves no test.* AB-BC effect 1.5 120 vs 60 crowding 1.33", said)
    assert not re.search("represented|p =|nothing holds", said)
    assert "Most over-represented AB-BC effect 1.5, p = 0.05" in story(table("link-shift", days[0]))


def test_a_model_column_of_the_user_s_own_changes_nothing():
    older = table("link-shift", *ROWS).drop_columns(["reference_low", "reference_high", "crowding", "p_adjusted"])
    assert texts(older) == texts(older.drop_columns("model"))
    assert "153 vs 154, p = 0.05" in texts(older)
    counts = enumerate_motifs(CALLS, 600)
    assert texts(counts.append_column("crowding", [["high"] * len(counts)])) == texts(counts)


def test_three_windows_give_the_effect_against_dt():
    dts = {60.0: 40, 600.0: 100, 3600.0: 200}
    rows = [row("AB-BC", 400, mean, 0.05, 2.0, dt=dt) for dt, mean in dts.items()]
    rows += [row("AB-AB", mean + 1, mean, dt=dt) for dt, mean in list(dts.items())[1:]]
    rows += [row("AB-CA", 2 * mean, mean, dt=dt) for dt, mean in dts.items()]
    sweep = table("link-shift", *rows)
    assert lines(sweep) == [
        {"AB-BC": [5, 2, 1]},
        {"AB-CA": [2, 2, 2]},
        {"AB-AB": pytest.approx([math.nan, 1.01, 1.005], nan_ok=True)},
    ]
    assert [list(panel) for panel in lines(sweep, top=1) + lines(sweep, motif="AB-AB")] == [["AB-BC"], ["AB-AB"]]
    holding, other, _ = plot_motifs(sweep).axes[1:]
    band, *points = holding.collections
    assert set(band.get_paths()[0].vertices[:, 1]) == {0.8, 49 / 40, 1.21, 1.205}
    assert {tuple(point.get_facecolor()[0]) for point in other.collections[1:]} == {(1, 1, 1, 1)}
    assert (1, 1, 1, 1) not in {tuple(point.get_facecolor()[0]) for point in points}
    assert lines(sweep.drop_columns("model")) == lines(sweep.filter(pc.field("dt") > 60)) == []


@pytest.mark.parametrize(
    "options", [{"model": "link-shift"}, {"bias": [1, 2, 8]}, {"by": "week", "model": "link-gaps"}]
)
def test_real_sweeps_are_drawn_without_warnings(options, recwarn):
    sweep = compare_motifs(CALLS, dt=[0, 1, 600, 86400], shuffles=2, seed=1, per_motif=True, **options)
    recwarn.clear()
    assert len(lines(sweep, top=2, events=2)) == (4 if "bias" in options else 2)
    assert "AB-BC-CA" in texts(sweep, motif="AB-BC-CA")
    assert not recwarn.list


def counts(dt=600.0, **amounts):
    return pa.table(
        {"motif": [n.replace("_", "-") for n in amounts], "count": list(amounts.values()), "dt": [dt] * len(amounts)}
    )


def test_a_profile_of_counts_has_shares_and_a_line_for_each_file(tmotif, tmp_path):
    tables = [counts(AB_BC=30, AB_AB=10), counts(60.0, AB_BA=1, AB_AB=4)]
    assert lines(tables) == [{"table 1, Δt = 10 min": [0.25, 0, 0.75], "table 2, Δt = 1 min": [0.8, 0.2, 0]}]
    assert list(filter(NAME.fullmatch, texts(tables))) == ["AB-AB", "AB-BA", "AB-BC"]
    assert list(filter(NAME.fullmatch, texts(tables, top=2))) == ["AB-AB", "AB-BC"]
    for name in ("a", "b", "c"):
        (tmp_path / name).mkdir()
        pq.write_table(tables[0], tmp_path / name / "t.parquet")
    assert tmotif("plot", "a/t.parquet", "b/t.parquet", "c/t.parquet", "-o", "p.svg").status == 0
    assert re.findall(r">(\w)/t.parquet<", (tmp_path / "p.svg").read_text()) == ["a", "b", "c"]


def test_a_profile_keeps_the_shares_of_cut_tables_and_adds_up_periods():
    whole, by_day = enumerate_motifs(CALLS, 600), enumerate_motifs(CALLS, 600, by="day")
    cut = enumerate_motifs(CALLS, 600, motif="AB-BC")
    (panel,) = lines([whole, by_day, cut], motif=["AB-BC", "AB-AB"])
    assert panel["table 1"] == panel["table 2"]
    assert panel["table 3"] == pytest.approx([panel["table 1"][0], math.nan], nan_ok=True)


def test_a_profile_of_comparisons_has_effects_or_share_ratios():
    one, other = table("link-shift", *ROWS[1:3]), table("link-gaps", ROWS[2], ROWS[3])
    (panel,) = lines([one, other])
    assert panel["table 1, against 19 link-shift references"] == pytest.approx([2, 3, math.nan], nan_ok=True)
    assert panel["table 2, against 19 link-gaps references"] == pytest.approx([math.nan, 3, 8], nan_ok=True)
    (panel,) = lines([table("times", *ROWS[1:3]), table("permutation", *ROWS[1:3])])
    assert list(panel.values()) == [pytest.approx([3, 2.25])] * 2
    assert re.search("table 2: None of these .* nothing holds", story([one, table("link-gaps", ROWS[3])]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": "flow"}, "differ in .*order"),
        ({"scope": "window"}, "differ in .*scope"),
        ({"event_type": "type"}, "differ in .*event.type"),
        ({"dt": [60, 600]}, "other windows"),
        ({"by": "day", "motif": "AB-BC"}, "totals are unknown"),
    ],
)
def test_tables_that_do_not_go_together_are_refused(options, message):
    with pytest.raises(TmotifError, match=message):
        plot_motifs([enumerate_motifs(CALLS, 600), enumerate_motifs(CALLS, **{"dt": 600} | options)])


def opening(tmotif, tmp_path, log, *options):
    pq.write_table(log, tmp_path / "log.parquet")
    done = tmotif("report", "log.parquet", "--dt", 600, "--max-events", 3, "--seed", 1, "-o", "r.html", *options)
    assert done.status == 0, done.errors
    page = (tmp_path / "r.html").read_text()
    return page, unescape(" ".join(re.sub("<.*?>", " ", re.search('id="verdict".*?</div>', page, re.S)[0]).split()))


def test_the_report_opens_with_what_holds(tmotif, tmp_path):
    log = with_relays(independent_links(1, weekend=0.1), 1, 0.05)
    page, said = opening(tmotif, tmp_path, log, "--model", "link-shift", "--shuffles", 19, "--strict")
    assert re.search(
        r"Of 6 motifs of 2 events, 1 differs .* More common: AB-BC \([\d.]+ times\). The other 5 are", said
    )
    assert re.search("caused.*crowding.*--shift-step 1w", said)
    assert not re.search("about the input|too few|Durations set|causes", page)


def test_the_report_says_when_it_cannot_tell_and_shows_negative_durations(tmotif, tmp_path):
    log = independent_links(1, calls=1500)
    log = log.set_column(3, "duration", [[-1] * 7 + [5] * (len(log) - 7)])
    page, said = opening(tmotif, tmp_path, log, "--model", "link-shift")
    assert re.search("too few shuffles .* with 5, .* --shuffles 19", said)
    assert "represented" not in page
    assert "<dt>Durations set to 0</dt><dd>7 negative</dd>" in page
    assert "Nothing holds." in opening(tmotif, tmp_path, log, "--model", "permutation", "--shuffles", 19)[1]
