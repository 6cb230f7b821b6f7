"""Noticing a node that is not a person, such as voicemail, from an even sample of the events."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.runtime.arrays import column, concatenate, numbers

_SAMPLE = 1 << 14
_PLACEHOLDERS = ["NA", "N/A", "NULL", "null", "None", "nan", "NaN"]
_DOUBTS = {
    "^#": "if its line is a comment, put a space after the #",
    r"^\d+\.0$": "it differs from the id without .0, so export the ids as integers or text",
}


class HubWatch:
    def __init__(self) -> None:
        self._sample: list[pa.RecordBatch] = []
        self._seen, self._stride = 0, 1

    def add(self, events: pa.RecordBatch) -> None:
        """Keep every event whose position is a multiple of the stride, which doubles as the data grows."""
        while (self._seen + len(events)) // self._stride > _SAMPLE:
            self._stride *= 2
            if self._sample:
                self._sample = [concatenate(self._sample)[::2]]
        at = np.arange(-self._seen % self._stride, len(events), self._stride)
        if len(at):
            self._sample.append(events.select(["source", "target"]).take(column(at)))
        self._seen += len(events)

    def warnings(self) -> list[str]:
        if not self._sample:
            return []
        sample = concatenate(self._sample)
        tally = pc.value_counts(pa.concat_arrays(sample.columns))
        nodes, counts = tally.field("values"), numbers(tally.field("counts"))
        busiest = np.argsort(-counts, kind="stable")[:10]
        usual = counts[busiest[-1]] if len(counts) > 20 else len(sample)
        found = [
            f"node {nodes[at].as_py()} is in {counts[at] / len(sample):.0%} of the events; if it is voicemail "
            f"or a placeholder, leave it out with --ignore-node"
            for at in busiest.tolist()
            if counts[at] >= max(len(sample) / 20, 10 * usual, 30)
        ]
        return found or ([] if nodes.type == pa.int64() else _doubtful(nodes))


def _doubtful(nodes: pa.Array) -> list[str]:
    """Warnings about ids that were kept as written, but may mean something else."""
    blanks = nodes.filter(pc.is_in(nodes, pa.array(_PLACEHOLDERS, nodes.type))).to_pylist()
    found = [f"{name} was read as a node; if it means unknown, give --ignore-node {name}" for name in blanks]
    for pattern, advice in _DOUBTS.items():
        examples = nodes.filter(pc.match_substring_regex(nodes, pattern))[:1].to_pylist()
        found += [f"{name!r} was read as a node; {advice}" for name in examples]
    return found
