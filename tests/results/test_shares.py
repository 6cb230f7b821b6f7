"""The share columns of a per-motif comparison."""

from fractions import Fraction

import pyarrow as pa
import pytest
from conftest import SAMPLES
from hypothesis import given, settings
from hypothesis import strategies as st

from tmotif_cli import compare_motifs, enumerate_motifs, shuffle_events

CALLS = SAMPLES / "calls.csv"
SHARES = ["share", "reference_share", "share_ratio", "p_over", "p_under"]
NAMES = ["AB", "AB-AB", "AB-BA", "AB-BC"]


def shares(table):
    return {row["motif"]: [row[name] for name in SHARES] for row in table.to_pylist()}


@settings(max_examples=40)
@given(st.lists(st.lists(st.integers(0, 3), min_size=3, max_size=3), min_size=2, max_size=5))
def test_shares_follow_their_definitions(sides):
    data, *references = (pa.table({"motif": NAMES, "count": [9, *counts]}) for counts in sides)
    found = shares(compare_motifs(data, references, per_motif=True))
    assert found.pop("AB") == [1, 1, 1, 1, 1]
    assert len(found) == sum(map(any, zip(*sides)))
    own, *others = sides
    for name, values in found.items():
        at = NAMES.index(name) - 1
        share = Fraction(own[at], sum(own)) if any(own) else None
        mean = Fraction(sum(o[at] for o in others), sum(map(sum, others))) if any(map(any, others)) else None
        expected = [share, mean, share / mean if mean and share is not None else None, None, None]
        if share is not None:
            each = [Fraction(other[at], sum(other) or 1) for other in others]
            tails = sum(s >= share for s in each), sum(s <= share for s in each)
            expected[3:] = [(1 + tail) / (1 + len(each)) for tail in tails]
        assert values == pytest.approx([value and float(value) for value in expected])


def test_a_reversal_has_shares_and_no_p_values():
    found = shares(
        compare_motifs(pa.table({"motif": ["AB-BC", "AB-CA"], "count": [3, 1]}), reversed=True, per_motif=True)
    )
    assert found["AB-BC"] == [0.75, 0.25, 3, None, None]


def test_chosen_motifs_keep_their_shares_of_the_whole():
    options = {"dt": 3600, "shuffles": 2, "seed": 1, "per_motif": True}
    whole = shares(compare_motifs(CALLS, **options))
    assert shares(compare_motifs(CALLS, motif="AB-BC", **options)) == {"AB-BC": whole["AB-BC"]}
    assert 0 < whole["AB-BC"][0] < 0.5

    sides = CALLS, shuffle_events(CALLS, seed=1)
    whole = shares(compare_motifs(*(enumerate_motifs(side, 3600) for side in sides), per_motif=True))
    for chosen in (["AB-BC"], ["AB", "AB-AB", "AB-AC", "AB-BA", "AB-BC", "AB-CA"]):
        cut = [enumerate_motifs(side, 3600, motif=chosen) for side in sides]
        assert shares(compare_motifs(*cut, per_motif=True)) == {name: whole[name] for name in chosen}


def test_a_total_that_a_cut_table_does_not_tell_is_not_guessed():
    def cut(count, fraction):
        return pa.table(
            {"motif": ["AB", "AB-BC"], "count": [50, count], "fraction": [1, fraction], "max_events": [2, 2]}
        )

    with pytest.warns(UserWarning, match="has no row for AB-BC"):
        found = shares(compare_motifs(cut(5, 0.125), [cut(1, 0.25), cut(1, 0.25).slice(0, 1)], per_motif=True))
    assert found["AB-BC"] == [0.125, None, None, 2 / 3, 2 / 3]


def test_rounded_fractions_joined_tables_and_a_user_s_own_share_column(tmp_path):
    (tmp_path / "t.csv").write_text(
        "motif , count,fraction,share\n" + 2 * " AB-AB , 100 ,0.33 ,33%\nAB-BA,100,0.33,33%\nAB-BC,100,0.33,33%\n"
    )
    with pytest.warns(UserWarning, match="several rows for AB-AB, which are added up"):
        found = shares(compare_motifs(tmp_path / "t.csv", reversed=True, per_motif=True))
    assert found["AB-AB"][0] == 1 / 3
