"""Independent random streams from one seed."""

import secrets

import numpy as np


def draw_seed() -> int:
    return secrets.randbits(32)


def stream(seed: int, bias: int, run: int) -> np.random.Generator:
    """It depends on nothing else, so a reference is the same wherever and whenever it is made."""
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(bias, run))))


def for_kernels(random: np.random.Generator) -> int:
    """A seed for the generator that kernels have."""
    return int(random.bit_generator.random_raw()) >> 1
