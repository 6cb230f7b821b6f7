"""Exact, streaming temporal motif counts for large call-record files."""

__version__ = "0.1.0"
