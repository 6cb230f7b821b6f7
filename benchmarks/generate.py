"""Seeded synthetic call records that imitate the paper's data.

    python -m benchmarks.generate calls.parquet --events 320e6

Calls start at random, on a daily rhythm, between friends. Each may lead to another: a burst, a call back, a
chain or the closing of a triangle. Only a few hours of calls are in memory at a time.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

NODES = 9_000_000
CALLS_A_DAY = 320_000_000 / 120
FIRST_SECOND = 1_704_067_200
GROUP_ROWS = 1 << 20
SCHEMA = pa.schema(dict.fromkeys(("time", "source", "target", "duration"), pa.int64()))

_RHYTHM = np.array([2, 1, 1, 1, 1, 2, 5, 12, 22, 28, 30, 31, 32, 31, 31, 33, 36, 38, 36, 32, 27, 20, 11, 5])
_CIRCLE = 12
"""Friends are mostly within a circle of this many nodes, which makes triangles possible."""
_FOLLOW_UP = 0.2
_FOLLOW_UP_KINDS = {"redial": 0.37, "burst": 0.2, "call back": 0.23, "chain": 0.15, "triangle": 0.05}


class Calls(NamedTuple):
    time: np.ndarray
    source: np.ndarray
    target: np.ndarray
    duration: np.ndarray
    third: np.ndarray
    """Who was in the call that led to this one, but is not in this one."""

    def where(self, rows: np.ndarray) -> "Calls":
        return Calls(*(column[rows] for column in self))


def phone_numbers(nodes: np.ndarray) -> np.ndarray:
    """Twelve digits, distinct, and in no useful order."""
    return 358_000_000_000 + nodes * 387_420_489 % 999_999_937


def _friends(nodes: np.ndarray, population: int, random: np.random.Generator) -> np.ndarray:
    rank = np.minimum(random.geometric(0.35, len(nodes)), _CIRCLE - 1)
    step = np.where(rank % 2, (rank + 1) // 2, -(rank // 2))
    near = nodes - nodes % _CIRCLE + (nodes + step) % _CIRCLE
    far = (nodes + step * (population // 7 + 1)) % population
    return np.where(random.random(len(nodes)) < 0.75, near, far)


def _durations(count: int, random: np.random.Generator) -> np.ndarray:
    return np.minimum(random.lognormal(4.0, 1.15, count), 7200).astype(np.int64) + 1


def _fresh_calls(hour: int, rate: float, population: int, random: np.random.Generator) -> Calls:
    count = random.poisson(rate * (1 - _FOLLOW_UP) * _RHYTHM[hour % 24] / _RHYTHM.sum())
    source = (random.random(count) ** 1.5 * population).astype(np.int64)
    time = FIRST_SECOND + 3600 * hour + random.integers(0, 3600, count)
    third = _friends(source, population, random)
    return Calls(time, source, _friends(source, population, random), _durations(count, random), third)


def _follow_ups(calls: Calls, population: int, random: np.random.Generator) -> Calls:
    calls = calls.where(np.flatnonzero(random.random(len(calls.time)) < _FOLLOW_UP))
    count, a, b = len(calls.time), calls.source, calls.target
    kind = random.choice(len(_FOLLOW_UP_KINDS), count, p=list(_FOLLOW_UP_KINDS.values()))
    source = np.choose(kind, [a, a, b, b, b])
    friend = _friends(source, population, random)
    target = np.choose(kind, [b, friend, a, friend, np.where(calls.third == b, a, calls.third)])
    third = np.choose(kind, [calls.third, b, calls.third, a, a])
    time = calls.time + calls.duration + random.lognormal(4.4, 1.4, count).astype(np.int64) + 1
    return Calls(time, source, target, _durations(count, random), third)


def hours(seed: int, population: int = NODES, rate: float = CALLS_A_DAY) -> Iterator[pa.RecordBatch]:
    """The calls of each hour in order, without end."""
    random = np.random.default_rng(seed)
    later: list[Calls] = []
    for hour in range(10**9):
        generations = [_fresh_calls(hour, rate, population, random)]
        while len(generations[-1].time):
            generations.append(_follow_ups(generations[-1], population, random))
        calls = Calls(*map(np.concatenate, zip(*later, *generations)))
        due = calls.time < FIRST_SECOND + 3600 * (hour + 1)
        later, calls = [calls.where(~due)], calls.where(due & (calls.source != calls.target))
        calls = calls.where(np.argsort(calls.time, kind="stable"))
        columns = [calls.time, phone_numbers(calls.source), phone_numbers(calls.target), calls.duration]
        yield pa.RecordBatch.from_arrays(columns, schema=SCHEMA)


def row_groups(events: int, seed: int = 1, population: int = NODES, rate: float = CALLS_A_DAY) -> Iterator[pa.Table]:
    waiting = SCHEMA.empty_table()
    for batch in hours(seed, population, rate):
        waiting = pa.concat_tables([waiting, pa.Table.from_batches([batch])])
        while len(waiting) >= (rows := min(events, GROUP_ROWS)):
            if not rows:
                return
            yield waiting.slice(0, rows)
            waiting, events = waiting.slice(rows), events - rows


def write_calls(path: Path, events: int, seed: int = 1) -> None:
    with pq.ParquetWriter(path, SCHEMA) as writer:
        for table in row_groups(events, seed):
            writer.write_table(table)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("path", type=Path)
    parser.add_argument("--events", type=float, default=20e6, help="320e6 is the paper's 120 days")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    write_calls(arguments.path, int(arguments.events), arguments.seed)
