"""Turning kernels into cached machine code."""
