"""`--instances`: each occurrence, with its nodes and times in the order of the name."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.scope import Subgraphs
from tmotif_cli.events.style import TimeStyle
from tmotif_cli.motifs.codes import LETTERS
from tmotif_cli.results.listings.names import MotifNames, Named
from tmotif_cli.results.listings.shown import ShownColumn
from tmotif_cli.runtime.arrays import column, empty, numbers
from tmotif_cli.runtime.context import Context


class Instances:
    def __init__(
        self, names: MotifNames, node: pa.DataType, context: Context, shown: Sequence[ShownColumn] = ()
    ) -> None:
        largest = names.plan.counting.max_events
        self._names, self._shown, self._numbers = names, shown, range(1, largest + 1)
        self._nodes = [f"node_{letter}" for letter in LETTERS[: largest + 1]]
        self._times = [f"time_{number}" for number in self._numbers]
        self._positions = [f"position_{number}" for number in self._numbers]
        integers = ["dt", "name", *self._times, *self._positions]
        self._carried = {extra.carried.name: extra.carried.type for extra in shown}
        carried = {f"{name}_{number}": kind for name, kind in self._carried.items() for number in self._numbers}
        self._schema = pa.schema(dict.fromkeys(integers, pa.int64()) | dict.fromkeys(self._nodes, node) | carried)
        self._spool = context.spool()
        self._spool.add(empty(self._schema))

    def add(self, found: Subgraphs, named: Named) -> None:
        batch, dt = found.events, found.dt
        sets, spellings, which = named
        name = np.array([spelling.name for spelling in spellings])[which]
        in_name_order = np.take_along_axis(sets, np.array([spelling.events for spelling in spellings])[which], 1)
        columns = {"dt": column(np.full(len(sets), dt)), "name": column(name)}
        columns |= zip(self._nodes, _nodes(batch, named))
        columns |= zip(self._times, map(column, numbers(batch["start"])[in_name_order.T]))
        columns |= zip(self._positions, map(column, numbers(batch["position"])[sets.T]))
        for carried in self._carried:
            for number, events in zip(self._numbers, in_name_order.T):
                columns[f"{carried}_{number}"] = batch[carried].take(column(events))
        arrays = [columns.get(field.name, pa.nulls(len(sets), field.type)) for field in self._schema]
        self._spool.add(pa.RecordBatch.from_arrays(arrays, schema=self._schema))

    def rows(self, style: TimeStyle) -> Iterator[pa.RecordBatch]:
        names, unused = self._names.table(), ", ".join(["dt", *self._positions])
        order = ", ".join(f"{position} NULLS FIRST" for position in self._positions)
        for batch in self._spool.query(f"SELECT * EXCLUDE ({unused}) FROM spool ORDER BY dt, {order}"):
            name = names.take(batch["name"])
            columns = {"motif": name["motif"]}
            columns |= {node: batch[node] for node in self._nodes}
            columns |= {time: style.times(batch[time]) for time in self._times}
            columns |= {attribute: name[attribute] for attribute in ("dt", *self._names.attributes)}
            for written, carried, for_users in self._shown:
                columns |= {f"{written}_{at}": for_users(batch[f"{carried.name}_{at}"]) for at in self._numbers}
            yield pa.RecordBatch.from_arrays(list(columns.values()), list(columns))


def _nodes(batch: pa.RecordBatch, named: Named) -> Iterator[pa.Array]:
    """For each letter, the node that it stands for in each set, or null."""
    sets, spellings, which = named
    events = column(sets.ravel())
    sources_then_targets = pa.concat_arrays([batch["source"].take(events), batch["target"].take(events)])
    first_event = np.arange(0, sets.size, sets.shape[1])
    for endpoints in np.array([spelling.endpoints for spelling in spellings]).T:
        endpoint = endpoints[which]
        event, side = np.divmod(endpoint, 2)
        yield sources_then_targets.take(pa.array(side * sets.size + first_event + event, mask=endpoint < 0))
