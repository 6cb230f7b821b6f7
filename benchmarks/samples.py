"""The seeded sample data of the manual, each set with an effect planted.

python -m benchmarks.samples sample_data
python -m benchmarks.samples calls --nights
"""

import argparse
import csv
import time
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.generate import FIRST_SECOND, hours, phone_numbers, row_groups

DAY = 86400
SCAMMER = 358_900_000_666
LAUNDERER = "acc007"
RINGS = 12


def _as_text(times: Sequence[int] | np.ndarray) -> list[str]:
    return [str(np.datetime64(int(second), "s")).replace("T", " ") for second in times]


def _write(path: Path, header: list[str], rows: Iterable[Sequence[object]]) -> None:
    with open(path, "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def write_town(directory: Path) -> None:
    """Two weeks of a small town, with a type for each event and each node."""
    population, random = 4800, np.random.default_rng(2)
    (calls,) = row_groups(20_000, population=population, rate=20_000 / 14)
    texts = random.random(len(calls)) < 0.2
    calls = calls.set_column(3, "duration", pa.array(np.where(texts, 0, calls["duration"])))
    calls = calls.append_column("type", pa.array(np.where(texts, "sms", "call")))
    pq.write_table(calls, directory / "calls.parquet", compression="zstd", store_schema=False)
    first = calls.slice(0, 2000).to_pydict() | {"time": _as_text(calls["time"].to_numpy()[:2000])}
    _write(directory / "calls.csv", ["Start Time", "Caller", "Callee", "Duration", "Type"], zip(*first.values()))
    plans = np.where(random.random(population) < 0.35, "prepaid", "contract")
    rows = zip(phone_numbers(np.arange(population)).tolist(), plans.tolist())
    _write(directory / "plans.csv", ["node", "type"], sorted(rows))


def write_nights(directory: Path, now: float) -> None:
    """A file for each of the 14 days before today, in UTC.

    On the last evening the scammer rings 120 people and hangs up, and every fourth calls back.
    """
    days, population, random = 14, 10_000, np.random.default_rng(3)
    table = pa.Table.from_batches(islice(hours(3, population, 3000), 24 * days))
    calls = list(zip(*table.to_pydict().values()))
    start = FIRST_SECOND + (days - 1) * DAY + 19 * 3600
    for index, victim in enumerate(phone_numbers(random.choice(population, 120, replace=False)).tolist()):
        calls.append((start + 60 * index, SCAMMER, victim, 2))
        if index % 4 == 0:
            calls.append((start + 60 * (index + int(random.integers(2, 8))) + 10, victim, SCAMMER, 40))
    calls.sort()
    shift = (int(now) // DAY - days) * DAY - FIRST_SECOND
    directory.mkdir(exist_ok=True)
    for day in range(days):
        times, *others = zip(*(call for call in calls if (call[0] - FIRST_SECOND) // DAY == day))
        starts = _as_text(np.add(times, shift))
        _write(directory / f"{starts[0][:10]}.csv", ["start", "caller", "callee", "duration"], zip(starts, *others))


def write_payments(directory: Path) -> None:
    """A month of small payments at random. In each ring a large sum leaves the launderer, and is back within a day."""
    random, accounts, days = np.random.default_rng(4), [f"acc{number:03}" for number in range(150)], 30
    payments = [
        (int(random.integers(days * DAY)), *random.choice(accounts, 2, replace=False), random.lognormal(4, 1))
        for _ in range(3500)
    ]
    others = [account for account in accounts if account != LAUNDERER]
    for day in range(1, 2 * RINGS, 2):
        ring, amount = [LAUNDERER, *random.choice(others, 3, replace=False), LAUNDERER], random.uniform(8000, 9900)
        times = day * DAY + np.cumsum(random.integers(3 * 3600, 7 * 3600, 4))
        payments += [(int(times[step]), ring[step], ring[step + 1], amount * 0.99**step) for step in range(4)]
    times, payers, payees, amounts = zip(*sorted(payments))
    rows = zip(_as_text(np.add(times, FIRST_SECOND)), payers, payees, (f"{amount:.2f}" for amount in amounts))
    _write(directory / "payments.csv", ["time", "from", "to", "amount"], rows)


def write_office(directory: Path) -> None:
    """Four weeks of messages. Leads pass on more of what they get, and those in sales only write more.

    A reply mostly keeps the channel.
    """
    random, people = np.random.default_rng(5), 400
    roles = random.choice(["lead", "sales", "staff"], people, p=[0.2, 0.3, 0.5])
    contacts = (np.arange(people)[:, None] + random.integers(1, people, (people, 10))) % people
    activity = random.lognormal(0, 0.6, people) * np.where(roles == "sales", 2, 1)
    channels = ("chat", "mail")
    messages = []
    for sender in random.choice(people, 12_000, p=activity / activity.sum()):
        at = FIRST_SECOND + DAY * int(random.integers(28)) + int(random.integers(8 * 3600, 18 * 3600))
        recipient, channel = random.choice(contacts[sender]), int(random.integers(2))
        messages.append((at, sender, recipient, channel))
        later, chance = at + int(random.integers(20, 500)), random.random()
        if chance < 0.25:
            messages.append((later, recipient, sender, channel if random.random() < 0.8 else 1 - channel))
        elif chance < (0.55 if roles[recipient] == "lead" else 0.3):
            messages.append((later, recipient, random.choice(contacts[recipient]), int(random.integers(2))))
    names = np.array([f"p{number:03}" for number in range(people)])
    times, senders, recipients, used = map(np.array, zip(*sorted(messages)))
    columns = {"time": times, "sender": names[senders], "recipient": names[recipients]}
    table = pa.table(columns | {"channel": np.take(channels, used)})
    pq.write_table(table, directory / "messages.parquet", compression="zstd", store_schema=False)
    _write(directory / "staff.csv", ["node", "role"], zip(names, roles))


def write_samples(directory: Path) -> None:
    directory.mkdir(exist_ok=True)
    for write in (write_town, write_payments, write_office):
        write(directory)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("directory", type=Path)
    parser.add_argument("--nights", action="store_true", help="write a file of calls for each of the last 14 days")
    arguments = parser.parse_args()
    if arguments.nights:
        write_nights(arguments.directory, time.time())
    else:
        write_samples(arguments.directory)
