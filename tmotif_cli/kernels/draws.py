"""Random numbers from SplitMix64. Each depends only on a seed and a counter, so a later one can be looked at early."""

import numpy as np

from tmotif_cli.compiler.intrinsics import helper

_LARGEST = np.iinfo(np.int64).max


@helper
def _bits(seed: int, counter: int) -> np.uint64:
    mixed = np.uint64(seed) + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ mixed >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return mixed ^ mixed >> np.uint64(31)


@helper
def branch(seed: int, counter: int) -> int:
    """The seed of an independent stream."""
    return int(np.int64(_bits(seed, counter) >> np.uint64(1)))


@helper
def uniform(seed: int, counter: int, choices: int) -> int:
    """A random integer below `choices`, which must be far less than 2**52."""
    return int(np.int64(_bits(seed, counter) >> np.uint64(12)) * 2.0**-52 * choices)


@helper
def uniform_of_many(seed: int, counter: int, choices: int) -> int:
    """A random integer below `choices`, however large that is, by rejection sampling."""
    while True:
        drawn = branch(seed, counter)
        choice = drawn % choices
        if drawn - choice <= _LARGEST - choices:
            return choice
        seed = drawn
