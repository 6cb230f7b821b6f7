"""Other libraries on a Parquet file of calls, at a window of 600 s: `python peers.py raphtory|reticula FILE`.

Neither computes what tmotif does. Raphtory counts δ-window motifs: three events within one window, consecutive or
not. Reticula finds the components of the event graph, where only head-to-tail events are adjacent.
"""

import sys

import pyarrow.parquet as pq

name, path = sys.argv[1:]
if name == "raphtory":
    import raphtory

    graph = raphtory.Graph()
    graph.load_edges(path, time="time", src="source", dst="target")
    print(sum(raphtory.algorithms.global_temporal_three_node_motif(graph, 600)))
else:
    import reticula

    edge = reticula.directed_delayed_temporal_edge[reticula.int64, reticula.int64]
    columns = pq.read_table(path, columns=["source", "target", "time", "duration"]).to_pydict().values()
    events = [edge(source, target, time, time + duration) for source, target, time, duration in zip(*columns)]
    network = reticula.directed_delayed_temporal_network[reticula.int64, reticula.int64](events)
    adjacency = reticula.temporal_adjacency.limited_waiting_time[edge](600)
    print(len(reticula.weakly_connected_components(reticula.make_implicit_event_graph(network, adjacency))))
