"""Canonical labelling by nauty, where this processor can run it.

pynauty built from source uses every instruction that the building machine has. On another processor it may kill the
process, so it is first tried in a process of its own, once for each processor and library file.
"""

import hashlib
import signal
import subprocess
import sys
import warnings
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from tmotif_cli.compiler import machine, store
from tmotif_cli.errors import SlowerWarning

_RUNS, _DIES = b"runs", b"dies"
_REMEDY = "rebuild it here: pip install --force-reinstall --no-cache-dir --no-binary pynauty pynauty"
# Paths, rings and stars of events, ordered and not. Only small ones are symmetric, as that takes nauty long.
_TRIAL = """
import sys
sys.path[:] = sys.argv[1:]  # Until now it starts with the working directory, which anyone may have written.
import resource
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
import pynauty
for events, ordered in ((1, 0), (3, 0), (4, 0), (3, 1), (8, 1), (25, 1)):
    for nodes, star in ((events + 1, 0), (max(events, 2), 0), (events + 1, 1)):
        arcs = {vertex: [] for vertex in range(nodes + events)}
        for event in range(events):
            arcs[0 if star else event].append(nodes + event)
            arcs[nodes + event] += [(event + 1) % nodes, *range(nodes + event + 1, ordered * len(arcs))]
        colours = [set(range(nodes)), set(range(nodes, len(arcs)))]
        graph = pynauty.Graph(len(arcs), directed=True, adjacency_dict=arcs, vertex_coloring=colours)
        pynauty.canon_label(graph), pynauty.certificate(graph)
"""


def canonical_form(arcs: dict[int, list[int]], colours: list[set[int]]) -> tuple[list[int], bytes]:
    """A coloured digraph's vertices in canonical order, and a certificate, which ignores colours."""
    import pynauty

    graph = pynauty.Graph(len(arcs), directed=True, adjacency_dict=arcs, vertex_coloring=colours)
    return pynauty.canon_label(graph), pynauty.certificate(graph)


@cache
def usable() -> bool:
    verdict = stored_verdict()
    if verdict != _RUNS:
        cause = "was built for another kind of processor" if verdict == _DIES else "cannot be loaded"
        message = f"pynauty {cause}, so motifs are classed without it: the results are the same, but may be slower"
        warnings.warn(f"{message}; {_REMEDY}", SlowerWarning, stacklevel=1)
    return verdict == _RUNS


def stored_verdict() -> bytes | None:
    """None if the trial failed for some other reason, which may pass."""
    name = verdict_file()
    verdict = store.read(name)
    if verdict is None and (verdict := _try()):
        store.write(name, verdict)
    return verdict


def verdict_file() -> str:
    digest = hashlib.sha256(f"{machine.identity()}{_TRIAL}".encode())
    spec = find_spec("pynauty")
    for directory in (spec and spec.submodule_search_locations) or ():
        for library in sorted(Path(directory).glob("*.so")):
            digest.update(library.read_bytes())
    return f"pynauty-{digest.hexdigest()[:24]}"


def _try() -> bytes | None:
    command = [sys.executable, "-c", _TRIAL, *map(str, sys.path)]
    try:
        status = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=60).returncode
    except (OSError, subprocess.TimeoutExpired):
        return None
    return {0: _RUNS, -signal.SIGILL: _DIES}.get(status)
