"""`crowding` and `p_adjusted`: against a plain reading of their definitions, and on logs whose truth is known."""

import csv
import re
import warnings
from collections import Counter
from datetime import datetime
from fractions import Fraction
from math import sqrt
from zoneinfo import ZoneInfo

import numpy as np
import oracle
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from cases import as_events, as_table, event_lists, policies, slicings
from conftest import SAMPLES
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from quiet_logs import TRAPS, independent_links, with_relays

from tmotif_cli import compare_motifs, enumerate_motifs
from tmotif_cli.analyses.shuffling import shuffle
from tmotif_cli.events.inputs import find_inputs
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.resources import Resources
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.results.references import number_of_references
from tmotif_cli.runtime.context import Context

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NEW = ["model", "reference_low", "reference_high", "crowding", "p_adjusted"]
ZONE = "Asia/Kathmandu"
"""Its hours begin at a quarter past, so a bin has two periods."""


def plain_p_values(amounts):
    """`amounts` has an x for each motif of each sample, the data first."""

    def score(sample, motif):
        others = [own[motif] for at, own in enumerate(amounts) if at != sample]
        mean = Fraction(sum(others), len(others))
        variance = sum((x - mean) ** 2 for x in others) / (len(others) - 1) if len(others) > 1 else 0
        return abs(amounts[sample][motif] - mean) / sqrt(max(variance, mean, 1))

    greatest = [max(score(sample, motif) for motif in amounts[0]) for sample in range(len(amounts))]
    return {motif: sum(g >= score(0, motif) - 1e-9 for g in greatest) / len(amounts) for motif in amounts[0]}


def plain_moment(starts, dt, motif):
    links = len({frozenset(event) for event in motif.split("-")})
    return sum(events**links for events in Counter(start // max(dt, 3600) for start in starts).values())


def references_of(table, overlaps, **shuffling):
    """As `shuffle --runs` writes them."""
    with Context(Resources(jobs=1)) as context:
        inputs = find_inputs([table], Reading(overlaps=overlaps, event_type="type"), context.workspace)
        return shuffle(inputs, Shuffling(**shuffling), None, context, lambda _, rows: pa.Table.from_batches(rows))


@settings(max_examples=120)
@given(
    event_lists(most=24),
    st.sampled_from(("permutation", "link-shift", "link-gaps")),
    st.integers(1, 4),
    st.sampled_from(("valid", "valid", "window")),
    st.sampled_from((None, None, "hour", "hour-of-day")),
    st.sampled_from((None, None, 1500)),
    st.sampled_from(([], [], ["AB-BC", "AB-AB"])),
    policies,
    slicings,
)
def test_the_columns_follow_their_definitions(events, model, runs, scope, by, trim, motif, overlaps, slicing):
    events = [
        event._replace(time=500 * (event.time - events[0].time) - 7000, duration=400 * event.duration)
        for event in events
    ]
    kept = oracle.prepare(events, overlaps)
    assume(len(kept) > 1 and kept[-1].time - kept[0].time > 1000)
    shuffling = {"model": model, "seed": 1} | ({"shift_step": 1000 * 10**9} if model == "link-shift" else {})
    drawn = references_of(as_table(events), overlaps, runs=runs, **shuffling)
    samples = [kept, *(oracle.prepare(as_events(table), overlaps) for table in drawn)]
    options = {"dt": [900, 5000], "scope": scope, "by": by, "trim": trim, "overlaps": overlaps, "timezone": ZONE}
    options |= {"event_type": "type", "motif": motif, "max_events": 3}
    shuffling |= {"shift_step": 1000} if model == "link-shift" else {}
    rows = compare_motifs(as_table(events), shuffles=runs, per_motif=True, **shuffling, **options, **slicing)

    def starts(sample, period):
        times = [event.time for event in sample]
        times = [time for time in times if trim is None or times[0] + trim <= time <= times[-1] - trim]
        local = [datetime.fromtimestamp(time, ZoneInfo(ZONE)) for time in times]
        periods = [{None: None, "hour": f"{at:%Y-%m-%dT%H}", "hour-of-day": at.hour}[by] for at in local]
        return [time for time, own in zip(times, periods) if own == period]

    def key(row):
        return (row["dt"], row.get("period"), row["events"]), (row["motif"], row["event_types"])

    tables = [enumerate_motifs(as_table(sample), **options).to_pylist() for sample in samples]
    counts = [Counter({key(row): row["count"] for row in table}) for table in tables]
    expected = {}
    for group in {group for own in counts for group, _ in own}:
        amounts = [{} for _ in samples]
        for name in {name for own in counts for place, name in own if place == group}:
            moments = [plain_moment(starts(sample, group[1]), int(group[0]), name[0]) for sample in samples]
            for amount, own, moment in zip(amounts, counts, moments):
                amount[name] = own[group, name] * Fraction(sum(moments), len(moments)) / moment if moment else 0
            others = [own[group, name] for own in counts[1:]]
            crowding = moments[0] * runs / sum(moments[1:]) if any(moments[1:]) else None
            expected[group, name] = [model, min(others), max(others), crowding and pytest.approx(crowding)]
        for name, p in plain_p_values(amounts).items():
            expected[group, name].append(p)
    assert {key(row): [row[name] for name in NEW] for row in rows.to_pylist()} == expected
    assert rows.column_names[-5:] == NEW


@settings(max_examples=60)
@given(
    st.lists(st.lists(st.sampled_from((0, 1, 2, 7, 8, 10**6, 10**15)), min_size=2, max_size=2), min_size=2, max_size=6)
)
def test_stored_tables_are_tested_by_their_counts(sides):
    names = ["AB-AB", "AB-BC"]
    data, *others = (pa.table({"motif": names, "count": counts}) for counts in sides)
    seen = [at for at in range(2) if any(counts[at] for counts in sides)]
    assume(seen)
    p_values = plain_p_values([{names[at]: counts[at] for at in seen} for counts in sides])
    for row in compare_motifs(data, others, per_motif=True).to_pylist():
        own = [counts[names.index(row["motif"])] for counts in sides[1:]]
        assert [row[name] for name in NEW] == ["tables", min(own), max(own), None, p_values[row["motif"]]]


def test_a_reversal_and_link_weights_have_no_test():
    reversal = compare_motifs(enumerate_motifs(SAMPLES / "calls.csv", 600), reversed=True, per_motif=True)
    weights = compare_motifs(SAMPLES / "calls.csv", dt=600, model="link-weights", node_types=SAMPLES / "plans.csv")
    for table, model in ((reversal, "reversed"), (weights, "link-weights")):
        assert table.column_names[-5:] == NEW
        assert {tuple(row.values()) for row in table.select(NEW).to_pylist()} == {(model, None, None, None, None)}


def study(log, **options):
    """The rows of two events, and the warning about crowding."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        options = {"dt": 600, "max_events": 2, "shuffles": 19, "seed": 1, "per_motif": True, "jobs": 1} | options
        table = compare_motifs(log, overlaps="drop", strict=True, **options)
    warning = "".join(str(each.message) for each in caught if str(each.message).startswith("crowding"))
    return {row["motif"]: row for row in table.to_pylist() if row["events"] == 2}, warning


@pytest.mark.parametrize("trap", TRAPS)
def test_at_most_a_fifth_of_logs_with_nothing_to_find_get_a_finding(trap):
    traits, model = TRAPS[trap]
    studies = [study(independent_links(seed, **traits), seed=seed, **model)[0].values() for seed in range(20)]
    assert sum(any(row["p_adjusted"] <= 0.05 for row in rows) for rows in studies) <= 4
    assert sum(any(row["count"] > row["reference_high"] for row in rows) for rows in studies) > 10


@pytest.mark.parametrize("trap", TRAPS)
def test_a_planted_effect_is_found(trap):
    traits, model = TRAPS[trap]
    rows, _ = study(with_relays(independent_links(1, **traits), 1, 0.05), **model)
    assert rows["AB-BC"]["p_adjusted"] == 0.05
    assert max(rows, key=lambda motif: rows[motif]["ratio"] / rows[motif]["crowding"]) == "AB-BC"


@pytest.mark.parametrize(
    ("traits", "options", "advised"),
    [
        ({"weekend": 0.1}, {}, {"shift_step"}),
        ({"days": 30}, {"shift_step": "7d"}, {"until"}),
        ({"weekend": 0.1, "days": 31}, {"dt": "3h"}, {"shift_step", "until"}),
        ({"night": 0.05}, {"shift_step": "90m"}, {"shift_step"}),
    ],
)
def test_the_warning_names_flags_that_mend_the_crowding(traits, options, advised):
    log, options = independent_links(1, **traits), options | {"model": "link-shift"}
    rows, warning = study(log, **options)
    assert f"is {rows['AB-BC']['crowding']:.2f} times as crowded" in warning
    remedy = dict(re.findall(r"(shift_step|until)='(.*?)'", warning))
    assert set(remedy) == advised
    rows, again = study(log, **options | remedy)
    assert again == ""
    assert rows["AB-BC"]["crowding"] == pytest.approx(float(re.search(r"about ([\d.]+\d)", warning)[1]), abs=0.02)


def test_other_causes_of_crowding_get_other_advice():
    def warning(trap, **options):
        traits, model = TRAPS[trap]
        return study(independent_links(1, **traits), shuffles=2, **model | options)[1]

    assert re.search("lose 6% of their events to overlaps", warning("busy nodes"))
    assert "shift_step" not in warning("busy nodes") + warning("busy nodes", trim="6h")
    assert "lose 6%" in warning("busy nodes", trim="6h")
    assert "shift_step=" not in warning("quiet weekends", trim="1d")
    assert "model='link-shift' keeps" in warning("a daily rhythm")
    assert warning("a daily rhythm", model="link-shift") == warning("a daily rhythm", model="permutation") == ""
    assert re.search(r"in \d+ of 28 periods", warning("quiet weekends", by="day"))
    growing = pa.concat_tables([independent_links(1, calls=500), independent_links(2, days=9)])
    assert "model='link-gaps' keeps" in study(growing, model="link-shift", shuffles=2)[1]


def test_the_warning_says_when_the_correction_goes_too_far():
    for trap, dt, scope in (("quiet weekends", "1d", "window"), ("busy nodes", "1h", "valid")):
        traits, model = TRAPS[trap]
        log = independent_links(1, **traits)
        rows, warning = study(log, dt=dt, scope=scope, **model)
        assert any(row["p_adjusted"] <= 0.05 and row["ratio"] < row["crowding"] for row in rows.values())
        assert "may go too far" in warning
        assert "too far" not in study(log, dt=60, scope=scope, shuffles=2, **model)[1]


def test_the_warning_passes_strict_and_is_in_the_summary(tmotif, tmp_path):
    pq.write_table(independent_links(1, weekend=0.1), tmp_path / "log.parquet")
    done = tmotif(*"compare log.parquet --dt 600 --shuffles 2 --model link-shift --strict --summary s.json".split())
    assert done.status == 0
    assert re.search("warning: crowding: .* give --per-motif.* --shift-step 1w", done.errors)
    assert "crowding" in (tmp_path / "s.json").read_text()


@pytest.mark.parametrize("shuffles", [1, 2, 5, 18, 19, 39, 100])
def test_a_table_tells_its_number_of_references(shuffles):
    table = compare_motifs(SAMPLES / "calls.csv", dt=600, model="link-shift", shuffles=shuffles, seed=1, per_motif=True)
    assert number_of_references(table) == shuffles
    assert {number_of_references(table[at : at + 1]) for at in range(4)} <= {shuffles, None}

    def rounded(form):
        rows = [
            {k: float(form.format(v)) if isinstance(v, float) else v for k, v in row.items()}
            for row in table.to_pylist()
        ]
        return number_of_references(pa.Table.from_pylist(rows, table.schema))

    assert {rounded(form) for form in ("{:.9g}", "{:.6g}", "{:.6f}", "{:.4f}")} == {shuffles}
    assert {rounded(form) for form in ("{:.3g}", "{:.3f}", "{:.2f}", "{:.1f}")} <= {shuffles, None}


def test_references_that_equal_the_data_do_not_tell_their_number():
    table = compare_motifs(SAMPLES / "calls.csv", dt=600, max_events=1, shuffles=20, seed=1, per_motif=True)
    assert number_of_references(table) is None


def test_the_copenhagen_calls(shared):
    options = {"dt": 600, "model": "link-shift", "shuffles": 19, "seed": 2, "per_motif": True}
    rows = compare_motifs(shared / "data/copenhagen_calls.csv", **options).to_pylist()
    found = {row["motif"]: (round(row["crowding"], 6), row["p_adjusted"]) for row in rows if row["events"] == 2}
    of_two_links = dict.fromkeys(["AB-AC", "AB-BC", "AB-CA", "AB-CB"], (1.207073, 0.05))
    assert found == {"AB-AB": (1.000728, 0.45), "AB-BA": (1.000728, 0.85), **of_two_links}


def test_women_in_copenhagen_call_women_more_only_because_they_are_busier(shared):
    files = [shared / f"data/copenhagen_{name}.csv" for name in ("calls", "sms")]
    with open(shared / "data/copenhagen_genders.csv") as file:
        types = {int(row["user"]): row["female"] for row in csv.DictReader(file)}

    def women(**options):
        options |= {"dt": 600, "max_events": 1, "model": "node-types", "shuffles": 300, "seed": 1, "per_motif": True}
        rows = compare_motifs(files, node_types=types, **options).to_pylist()
        return next(row for row in rows if row["node_types"] == "A:1|B:1")

    plain, matched = women(), women(match_activity=True)
    assert plain["count"] == matched["count"] == 3034
    assert plain["ratio"] > 2
    assert matched["ratio"] == pytest.approx(0.87, abs=0.04)


@pytest.mark.filterwarnings("ignore:crowding")
@pytest.mark.parametrize("days", [4, 14])
def test_link_shift_says_how_great_an_effect_can_be(days):
    """Every call is passed on at once, on links of its own, so only the number of steps limits the effect."""
    starts, callers = np.linspace(0, days * 86400 - 100, 4000).astype(int) + 1_704_067_200, 3 * np.arange(4000)
    calls = {"time": [starts, starts + 1], "source": [callers, callers + 1], "target": [callers + 1, callers + 2]}
    events = pa.table({name: np.concatenate(parts) for name, parts in calls.items()})
    table = compare_motifs(events, dt=60, motif="AB-BC", per_motif=True, model="link-shift", shuffles=9, seed=1)
    assert table["ratio"][0].as_py() == pytest.approx(days, rel=0.1)
    assert f"cannot be much over {days}" in table.schema.metadata[b"tmotif"].decode()
