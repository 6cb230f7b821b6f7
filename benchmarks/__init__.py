"""Synthetic calls, and measurements of speed and memory on them."""
