"""Seeded logs in which every link acts on its own, so that there is nothing to find between links."""

import numpy as np
import pyarrow as pa

HOUR, DAY = 3600, 86400
MONDAY = 1704067200
"""2024-01-01 00:00 UTC."""


def independent_links(seed, days=28, nodes=150, links=450, calls=6000, weekend=1.0, night=1.0, duration=0):
    """Each link is a Poisson process with its own rate. `weekend` and `night` multiply all rates at those times."""
    random = np.random.default_rng(seed)
    hours = np.arange(24 * days)
    rhythm = np.where(hours // 24 % 7 < 5, 1, weekend) * np.where((hours % 24 >= 8) & (hours % 24 < 20), 1, night)
    ends = random.integers(nodes, size=(links, 2))
    ends = ends[ends[:, 0] != ends[:, 1]]
    rates = random.gamma(2, size=len(ends))
    pairs = random.permuted(ends[random.choice(len(ends), calls, p=rates / rates.sum())], axis=1)
    times = HOUR * random.choice(hours, calls, p=rhythm / rhythm.sum()) + random.integers(HOUR, size=calls)
    durations = random.exponential(duration, calls).astype(int)
    columns = {"time": MONDAY + times, "source": pairs[:, 0], "target": pairs[:, 1], "duration": durations}
    return pa.table(columns).sort_by("time")


def with_relays(log, seed, share):
    """After that share of the calls, the one who was called calls another of their contacts within five minutes."""
    random, rows = np.random.default_rng(seed), log.to_pylist()
    contacts = {}
    for row in rows:
        contacts.setdefault(row["source"], set()).add(row["target"])
    relays = []
    for row in rows:
        others = sorted(contacts.get(row["target"], set()) - {row["source"]})
        if others and random.random() < share:
            time = row["time"] + row["duration"] + int(random.integers(1, 300))
            relays.append({"time": time, "source": row["target"], "target": int(random.choice(others)), "duration": 0})
    return pa.Table.from_pylist(rows + relays).sort_by("time")


TRAPS = {
    "quiet weekends": ({"weekend": 0.1}, {"model": "link-shift"}),
    "a broken week": ({"days": 30}, {"model": "link-shift", "shift_step": "7d"}),
    "busy nodes": ({"nodes": 60, "links": 300, "calls": 12000, "days": 7, "duration": 60}, {"model": "link-shift"}),
    "a daily rhythm": ({"night": 0.05}, {"model": "link-gaps"}),
}
"""Traits of a log, and a model whose references are less crowded than it is."""
