"""Measure what jobs cost: `python -m benchmarks.run [--check] [CASE...]`."""

import argparse
import sys
from importlib import import_module
from pkgutil import iter_modules

from benchmarks import cases, measure

MODULES = [import_module(f"{cases.__name__}.{module.name}") for module in iter_modules(cases.__path__)]
CASES = {case.__name__: case for module in MODULES for case in module.CASES}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"cases: {' '.join(CASES)}")
    parser.add_argument("cases", nargs="*", default=["main"], metavar="CASE")
    parser.add_argument("--check", action="store_true", help="hold each figure to its target; exit with 1 on a miss")
    parser.add_argument("--rounds", type=int, metavar="N", help="run each command at most N times, with no warm-up")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - CASES.keys():
        parser.error(f"no case {min(unknown)}; there are: {' '.join(CASES)}")
    measure.checking, measure.most_rounds = arguments.check, arguments.rounds
    for case in arguments.cases:
        print(f"# {case}")
        CASES[case]()
    sys.exit(f"missed: {'; '.join(measure.missed)}" if measure.missed else 0)
