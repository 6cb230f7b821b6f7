"""The map behind `--node-types` against a dict."""

import numpy as np
import pytest

from tmotif_cli.compiler import machine
from tmotif_cli.kernels import integer_map


@pytest.mark.filterwarnings("ignore::tmotif_cli.errors.SlowerWarning")
@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("most_value", [1, 5, 40_000])
@pytest.mark.parametrize(
    ("least", "span", "stride"),
    [(0, 1, 1), (0, 300, 1), (-500, 10**4, 1), (358 * 10**9, 10**7, 1), (7, 500, 1024), (2**63 - 10**5, 10**5, 1)],
)
def test_listed_and_unlisted_keys(monkeypatch, least, span, stride, most_value, plain):
    monkeypatch.setattr(integer_map, "_FEWEST_KEYS", 8)
    if plain:
        monkeypatch.setattr(machine, "obstacle", lambda: machine.Obstacle("for a test", ""))
    draw = np.random.default_rng(span).integers
    keys, values = least + stride * draw(span, size=300), draw(1, most_value + 1, 300, np.int32)
    expected = dict(zip(keys.tolist()[::-1], values.tolist()[::-1]))
    # Keys that differ from a listed one only in high bits have its slot and its tag.
    asked = np.concatenate([keys, keys + 1, *(keys[:40] + (1 << bit) for bit in range(63)), [-(2**63), 2**63 - 1]])
    table = integer_map.IntegerMap(keys, values)
    assert len(table) == len(expected)
    assert table.get(asked, np.empty(len(asked), np.int32)).tolist() == [expected.get(key, 0) for key in asked.tolist()]
