"""Kernels as plain Python give what machine code gives."""

import ctypes
import os
import sys
from itertools import product

import numpy as np
import pyarrow as pa
import pytest
from conftest import ROOT, SAMPLES

from tmotif_cli import compare_motifs, count_per_node, enumerate_motifs, maximal_motifs, shuffle_events
from tmotif_cli.compiler import calls, machine, plain, signatures
from tmotif_cli.compiler.intrinsics import folded_product, helper
from tmotif_cli.errors import SlowerWarning

_ODD = np.uint64(0x9E3779B97F4A7C15)


@helper
def _next(counter):
    counter[0] += 1
    return counter[0]


def _operators(a, b, small, octets, out, real):
    out[0], out[1], out[2], out[3], out[4] = a + b, a - b, a * b, -a, ~a
    out[5], out[6], out[7], out[8] = a // (b & 255), a % (b & 255), a << (b & 63), a >> (b & 63)
    mixed = np.uint64(a) * _ODD + np.uint64(b)
    out[9], out[10], out[11] = mixed >> np.uint64(7), (mixed ^ a) >> 7, ~mixed >> 3
    out[12], out[13], out[14] = (a > 0) + (b > 0), ~(a > b), np.int32(a) * np.int32(b)
    small[0], small[1], octets[0] = a, b, a
    out[15], out[16] = small[0] * small[1] + (small[0] << 20), octets[0] + 200
    out[17], out[18] = small[:2][1], 18
    out[_next(out[18:])] += a
    octets[1:], out[19] = b, out[19] ^ folded_product(a, b)
    real[0], real[1], real[2] = a / b, a * 2.0**-52, float(a) * 1e300
    return mixed


def test_every_operator_at_the_extremes():
    signature = "_operators(int, int, int32[:], uint8[:], int64[:], float64[:])"
    helper(_operators)
    code = machine.translate(_operators, signatures.unpacking(signature))
    entry = machine.load(code) if isinstance(code, bytes) else code
    for a, b in product([0, 1, -1, 255, -(2**31), 2**40 + 77, 2**63 - 1, -(2**63), 0x2545F4914F6CDD1D], repeat=2):
        fast, slow = ([np.zeros(20, kind) for kind in (np.int32, np.uint8, np.int64, float)] for _ in range(2))
        calls._pack((a, b, *fast), words := [])
        assert plain.run(plain.translate(_operators), (a, b, *slow)) == entry(np.array(words).tobytes())
        np.testing.assert_equal(slow, fast)


def _head(rows):
    return b"".join((SAMPLES / "calls.csv").read_bytes().splitlines(keepends=True)[: rows + 1])


def _events(size=70, nodes=14, text_ids=False, fine=False, kinds=2, late=0):
    """`fine` times and many `kinds` need wider arrays, and so kernels of their own. Rows may be `late`."""
    draw = np.random.default_rng(size).integers
    source, start = draw(nodes, size=size), np.cumsum(draw(1, 9, size)) + draw(late + 1, size=size)
    parties = {"source": source, "target": (source + draw(1, 4, size)) % nodes}
    back = draw(3, size=size) == 0
    parties["source"][back], parties["target"][back] = parties["target"][back], parties["source"][back]
    if text_ids:
        parties = {side: [f"{'subscriber ' * (node % 4)}{node}." for node in ids] for side, ids in parties.items()}
    times = {"time": pa.array(start * 10**9 + fine * draw(10**9, size=size), pa.timestamp("ns"))}
    kind = [f"k{row % kinds}" for row in range(size)]
    return pa.table(times | parties | {"duration": draw(3, size=size), "kind": kind})


_TYPED = {"event_type": "kind"}
_NODE_TYPES = {"node_types": {node: "ab"[node % 2] for node in range(14)}}
_GIVEN = {"dt": 60, "scope": "window", "motif": ["AB-BC-CD-DA", "AB-BC-CD", "AB-AC-AD", "AB-BA-AB-BA", "AB-BC-BC-CB"]}
_MODELS = {
    "times": {"switches": 0.1},
    "permutation": {},
    "link-shift": {"shift_step": 7},
    "link-gaps": {},
    "node-types": _NODE_TYPES,
}
_KINDS = [({}, {}), (_TYPED, {}), (_TYPED, {"size": 300, "kinds": 260})]

RUNS = [
    (enumerate_motifs, {"dt": [10, 40], "max_events": 4, "chunk_size": 20}, {}),
    (enumerate_motifs, {"dt": 20, "overlaps": "keep", "by": "hour"} | _TYPED, {"text_ids": True}),
    (enumerate_motifs, {"dt": 8, "chunk_size": 40}, {"nodes": 30, "text_ids": True}),
    (enumerate_motifs, {"dt": 20, "mutual": True, "merge": 5}, {"late": 30}),
    (enumerate_motifs, {"dt": 60, "scope": "window", "chunk_size": 20}, {"nodes": 6}),
    (enumerate_motifs, {"dt": 60, "scope": "window"} | _TYPED, {"nodes": 6, "text_ids": True}),
    (enumerate_motifs, {"dt": 60, "scope": "window"} | _TYPED | _NODE_TYPES, {"nodes": 6, "kinds": 3}),
    (enumerate_motifs, _GIVEN, {"nodes": 6}),
    (enumerate_motifs, _GIVEN | {"max_gap": 30, "ties": "strict"} | _TYPED, {"nodes": 6}),
    (count_per_node, _GIVEN | {"undirected": True}, {"nodes": 6, "size": 40}),
    (count_per_node, _GIVEN | _NODE_TYPES, {"nodes": 6}),
    (count_per_node, {"dt": 60, "scope": "window", "ties": "strict", "chunk_size": 20}, {"nodes": 6}),
    (count_per_node, {"dt": 20}, {}),
    (count_per_node, {"dt": 60}, {"nodes": 5}),
    (maximal_motifs, {"dt": 10, "trim": 30, "chunk_size": 20}, {}),
    (maximal_motifs, {"dt": 20, "sizes": True, "chunk_size": 10}, {}),
    (compare_motifs, {"dt": 20, "model": "link-weights", "per_motif": True} | _NODE_TYPES, {}),
    (shuffle_events, {"seed": 3, "bias": 4, "switches": 1} | _TYPED, {}),
    (shuffle_events, {"seed": 3, "model": "event-types"} | _TYPED, {}),
    (shuffle_events, {"seed": 3, "model": "event-types"} | _TYPED, {"size": 300, "kinds": 260}),
    (shuffle_events, {"seed": 3, "model": "link-shift", "shift_step": 7}, {"text_ids": True, "fine": True}),
    *(
        (shuffle_events, {"seed": 2**62 + 1, "model": model} | options | typed, {"fine": fine} | shape)
        for (model, options), (typed, shape), fine in product(_MODELS.items(), _KINDS, (False, True))
    ),
]


@pytest.fixture
def slowly(monkeypatch):
    """Run an analysis with every kernel as plain Python."""

    def run(analysis, *arguments, **options):
        with monkeypatch.context() as patch, pytest.warns(SlowerWarning, match="for a test.*plain Python"):
            patch.setattr(machine, "obstacle", lambda: machine.Obstacle("for a test", ""))
            calls._warn_once.cache_clear()
            return analysis(*arguments, **options)

    return run


@pytest.mark.parametrize(("analysis", "options", "shape"), RUNS)
def test_results_are_the_same(slowly, analysis, options, shape):
    events = _events(**shape)
    expected = analysis(events, **options)
    assert len(expected) > 1
    assert slowly(analysis, events, **options).equals(expected, check_metadata=True)


def _forbid_executable_memory():
    pr_set_mdwe, refuse_exec_gain = 65, 1
    if ctypes.CDLL(None).prctl(pr_set_mdwe, *map(ctypes.c_ulong, (refuse_exec_gain, 0, 0, 0))):
        os._exit(99)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"env": os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_DISABLE_JIT": "1"}}, "NUMBA_DISABLE_JIT is set"),
        pytest.param(
            {"preexec_fn": _forbid_executable_memory},
            "this system forbids making memory executable",
            marks=pytest.mark.skipif(sys.platform != "linux", reason="prctl is Linux's"),
        ),
    ],
    ids=["no JIT", "no executable memory"],
)
def test_the_command_warns_once_and_counts_the_same(tmotif, settings, cause):
    run = ["enumerate", "-", "--dt", 600]
    done = tmotif(*run, stdin=_head(200), **settings)
    if done.status == 99:
        pytest.skip("PR_SET_MDWE needs Linux 6.3")
    assert done.rows == tmotif(*run, stdin=_head(200)).rows
    assert done.errors.count(f"warning: {cause}, so the kernels run as plain Python") == 1
