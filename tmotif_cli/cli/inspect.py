import logging
import os
from typing import Any

import click

from tmotif_cli.cli import flags
from tmotif_cli.errors import without_secrets
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.resources import Resources


@click.command(cls=flags.Command)
@flags.files
@flags.every(Reading, but=["strict"])
@flags.output("Write the settings as a TOML file, for --config.")
@flags.one(Reading, "strict", help="Fail, and write nothing, if there is an open question.")
@flags.quiet
@flags.every(Resources, but=["scheduler"])
def inspect(**values: Any) -> None:
    """Work out how a file should be read.

    It tries readings on the first rows, and shows the columns, the first events, each choice with its evidence, and
    the questions that the rows leave open. Options that you give are kept.

    \b
    Examples:
      tmotif inspect export.csv -o export.toml
      tmotif enumerate export.csv --config export.toml --dt 10m --strict
    """
    from tmotif_cli.analyses import inspecting
    from tmotif_cli.cli.job import job
    from tmotif_cli.diagnosis.portrait import portray
    from tmotif_cli.diagnosis.settings import as_toml

    with job(values) as running:
        settings = running.outputs.file(values["output"], "toml") if values["output"] else None
        is_shown = values["output"] != "-" and not (values["quiet"] and settings)
        page = running.outputs.file("-", "text") if is_shown else None
        found = inspecting.inspect(running.inputs(), Reading.take(dict(values)), running.context)
        if page:
            page.write_bytes(portray(found, values["files"]).encode(errors="backslashreplace"))
        else:
            for question in inspecting.open_questions(found, running.context):
                logging.getLogger("tmotif").info("%s", question)
        if settings:
            settings.write_bytes(
                without_secrets(as_toml(found, os.path.dirname(values["output"]))).encode(errors="replace")
            )
