"""Record what the installed release offers and writes: `python record.py DIRECTORY`, with that release's Python."""

import hashlib
import inspect
import json
import subprocess
import sys
from pathlib import Path

import tmotif_cli
from tmotif_cli import api
from tmotif_cli.cli.app import app

SAMPLES = Path(__file__).resolve().parents[2] / "sample_data"
TYPED = "--event-type type --node-types {samples}/plans.csv"
STORED = {
    "counts.csv": "enumerate {samples}/calls.csv --dt 600",
    "counts.tsv.gz": "enumerate {samples}/calls.csv --dt 600,3600 --order flow",
    "counts.json": "enumerate {samples}/calls.csv --dt 600 --by day --max-events 2",
    "counts.jsonl": "maximal {samples}/calls.csv --dt 600 --undirected",
    "counts.parquet": f"enumerate {{samples}}/calls.csv --dt 600 --max-events 2 {TYPED}",
    "sizes.csv": "maximal {samples}/calls.csv --dt 600 --sizes",
    "comparison.csv": "compare {samples}/calls.csv --dt 600 --shuffles 2 --bias 1,8 --seed 1",
    "per-motif.csv": "compare {samples}/calls.csv --dt 600 --shuffles 2 --seed 1 --per-motif",
    "prepared.csv.gz": "prepare {samples}/calls.csv --event-type type",
    "prepared.jsonl.xz": "prepare {samples}/calls.csv --mutual",
    "shuffled.parquet": "shuffle {samples}/calls.csv --seed 1",
    "counts-window.csv": "enumerate {samples}/calls.csv --dt 600 --scope window",
    "link-shift.csv": "compare {samples}/calls.csv --dt 600 --shuffles 3 --seed 1 --model link-shift --per-motif",
    "link-weights.csv": "compare {samples}/calls.csv --dt 600 --max-events 2 --model link-weights "
    "--node-types {samples}/plans.csv",
    "prepared-steps.parquet": "prepare {samples}/calls.csv --where type=call --merge 60 --phone-region FI --bipartite",
    "shuffled-gaps.csv.gz": "shuffle {samples}/calls.csv --seed 1 --model link-gaps",
}
SEEDED = [
    "shuffle {samples}/calls.parquet --seed 1",
    "shuffle {samples}/calls.parquet --seed 2 --bias 8 --switches 2 --event-type type",
    "shuffle {samples}/calls.csv --seed 3 --overlaps keep",
    "shuffle {samples}/calls.csv --seed 4 --model event-types --event-type type",
    "shuffle {samples}/calls.csv --seed 5 --model node-types --node-types {samples}/plans.csv",
    "shuffle {samples}/calls.parquet --seed 6 --model permutation",
    "shuffle {samples}/calls.parquet --seed 7 --model permutation --event-type type",
    "shuffle {samples}/calls.parquet --seed 8 --model link-shift",
    "shuffle {samples}/calls.parquet --seed 9 --model link-shift --shift-step 1h --overlaps keep",
    "shuffle {samples}/calls.parquet --seed 10 --model link-gaps",
    "shuffle {samples}/calls.parquet --seed 11 --model link-gaps --event-type type",
]


def arguments(command):
    return [word.format(samples=SAMPLES) for word in command.split()]


def run(command, *more):
    return subprocess.check_output([sys.executable, "-m", "tmotif_cli", *arguments(command), "-q", *more])


def flags(command):
    options = [parameter for parameter in command.params if parameter.opts[0].startswith("-")]
    return {name: list(getattr(option.type, "choices", ())) for option in options for name in option.opts}


def parameters(function):
    positional, keywords = [], []
    for parameter in inspect.signature(function).parameters.values():
        (keywords if parameter.kind is parameter.KEYWORD_ONLY else positional).append(parameter.name)
    return {"positional": positional, "keywords": keywords}


if __name__ == "__main__":
    directory = Path(sys.argv[1])
    for name, command in STORED.items():
        run(command, "-o", directory / name)
    release = {
        "flags": {name: flags(command) for name, command in app.commands.items()},
        "functions": {name: parameters(getattr(api, name)) for name in tmotif_cli.__all__ if name.islower()},
        "stored": STORED,
        "seeded": {command: hashlib.sha256(run(command)).hexdigest() for command in SEEDED},
    }
    (directory / "release.json").write_text(json.dumps(release) + "\n")
