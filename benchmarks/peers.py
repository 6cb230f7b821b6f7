"""Other libraries on a Parquet file of calls: `python peers.py raphtory|reticula FILE [DT]`, with Δt 600 by default.

Raphtory counts the three-event motifs of `--scope window`, which are printed as JSON under tmotif's names.
Reticula does not compute what tmotif does. It finds the components of the event graph, where only head-to-tail
events are adjacent.
"""

import json
import sys
from itertools import product
from string import ascii_uppercase

_TRIANGLES = "AB-CB-AC AB-CB-CA AB-BC-AC AB-BC-CA AB-CA-BC AB-CA-CB AB-AC-BC AB-AC-CB".split()


def raphtory_names() -> list[str]:
    """In the order of its result: three kinds of star, then two nodes, then triangles. Two-node motifs come twice."""
    names = []
    for leaves in ("jjk", "jkj", "jkk", "jjj"):
        for inward in product((True, False), repeat=3):
            spelling = "-".join(leaf + "i" if to_centre else "i" + leaf for leaf, to_centre in zip(leaves, inward))
            letters = dict(zip(dict.fromkeys(spelling.replace("-", "")), ascii_uppercase))
            names.append(spelling.translate(str.maketrans(letters)))
    return names + _TRIANGLES


def run_raphtory(path: str, dt: int) -> None:
    import raphtory

    graph = raphtory.Graph()
    graph.load_edges(path, time="time", src="source", dst="target")
    counts = raphtory.algorithms.global_temporal_three_node_motif(graph, dt)
    print(json.dumps(dict(zip(raphtory_names(), counts, strict=True))))


def run_reticula(path: str, dt: int) -> None:
    import pyarrow.parquet as pq
    import reticula

    edge = reticula.directed_delayed_temporal_edge[reticula.int64, reticula.int64]
    columns = pq.read_table(path, columns=["source", "target", "time", "duration"]).to_pydict().values()
    events = [edge(source, target, time, time + duration) for source, target, time, duration in zip(*columns)]
    network = reticula.directed_delayed_temporal_network[reticula.int64, reticula.int64](events)
    adjacency = reticula.temporal_adjacency.limited_waiting_time[edge](dt)
    print(len(reticula.weakly_connected_components(reticula.make_implicit_event_graph(network, adjacency))))


if __name__ == "__main__":
    name, path, *window = sys.argv[1:]
    {"raphtory": run_raphtory, "reticula": run_reticula}[name](path, int(window[0]) if window else 600)
