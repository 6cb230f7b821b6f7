"""Compiled array code, and nothing else."""
