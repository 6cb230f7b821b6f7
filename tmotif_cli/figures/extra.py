"""The libraries that drawing needs, which only the `plot` extra installs."""

from importlib import import_module

from tmotif_cli.errors import TmotifError


def require_libraries(*names: str) -> None:
    for name in names:
        try:
            import_module(name)
        except ImportError as error:
            raise TmotifError(
                f"drawing needs {name}, from the 'plot' extra; run pip install matplotlib jinja2, "
                "or in the tmotif checkout: pip install '.[plot]'"
            ) from error
