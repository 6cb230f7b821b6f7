"""Each limit that a finding is given with is real, and the check that is named for it tells the cases apart."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from quiet_logs import independent_links, with_relays

from tmotif_cli import compare_motifs

pytestmark = pytest.mark.filterwarnings("ignore:crowding")

SAMPLED = {"shuffles": 19, "seed": 1, "per_motif": True}


def test_busier_nodes_show_a_smaller_effect_and_the_same_excess():
    def measured(nodes):
        log = with_relays(independent_links(1, days=14, nodes=nodes, links=10 * nodes, calls=30000), 1, 0.1)
        table = compare_motifs(log, dt=600, max_events=2, scope="window", model="link-shift", **SAMPLED)
        rows = {row["motif"]: row for row in table.to_pylist()}
        chain = rows["AB-BC"]
        excess = (chain["count"] - chain["reference_mean"] * chain["crowding"]) / rows["AB"]["count"]
        return chain["ratio"] / chain["crowding"], excess

    (quiet, quiet_excess), (busy, busy_excess) = measured(2000), measured(100)
    assert quiet > 3 * busy
    assert quiet_excess == pytest.approx(busy_excess, rel=0.15)


def test_types_that_keep_to_their_own_kind_stand_out_except_under_link_weights():
    log = with_relays(independent_links(1, nodes=300, links=3000, calls=20000), 1, 0.2)
    sources, targets = (log[name].to_numpy() for name in ("source", "target"))
    log = log.filter((sources % 2 == targets % 2) | ((sources + targets) % 5 == 0))
    types = pa.table({"node": range(300), "type": ["even", "odd"] * 150})

    def alike(**model):
        table = compare_motifs(log, dt=600, motif="AB-BC", node_types=types, **model)
        return table.filter(pc.field("node_types") == "A:odd|B:odd|C:odd").to_pylist()[0]

    dealt = alike(model="node-types", match_activity=True, **SAMPLED)
    assert (dealt["ratio"] > 2, dealt["p_adjusted"]) == (True, 0.05)
    assert alike(model="link-weights")["ratio"] == pytest.approx(1, abs=0.1)


def test_a_favourite_type_has_the_same_effect_at_any_window():
    log = independent_links(1, days=7, links=200, calls=20000)
    favourite = (log["source"].to_numpy() + log["target"].to_numpy()) % 2
    used = favourite ^ (np.random.default_rng(1).random(len(log)) < 0.1)
    log = log.append_column("channel", pa.array(np.take(["chat", "mail"], used)))
    options = {"scope": "window", "max_events": 2, "motif": "AB-BA", "event_type": "channel", "model": "event-types"}
    table = compare_motifs(log, dt=["1h", "1w"], **options, **SAMPLED)
    short, long = table.filter(pc.field("event_types") == "1:mail|2:mail")["ratio"].to_pylist()
    assert short > 1.3
    assert long == pytest.approx(short, rel=0.1)
