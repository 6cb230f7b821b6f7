"""Keeping pandas out of the process."""

import sys


class _WithoutPandas:
    """pyarrow imports pandas where it finds it, which takes longer than counting a small file."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("tmotif does not use pandas", name=name)


def bar_pandas() -> None:
    sys.meta_path.insert(0, _WithoutPandas)  # type: ignore[arg-type]


def allow_pandas() -> None:
    """Dask may need it."""
    sys.meta_path[:] = [finder for finder in sys.meta_path if finder is not _WithoutPandas]  # type: ignore[comparison-overlap]
