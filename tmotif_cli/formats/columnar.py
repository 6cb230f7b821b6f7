"""The former home of `ParquetTable`."""

from tmotif_cli.formats.parquet import ParquetTable

__all__ = ["ParquetTable"]
