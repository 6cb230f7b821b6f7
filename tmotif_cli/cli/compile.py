"""`tmotif compile`."""

import os

import click

from tmotif_cli.cli import flags
from tmotif_cli.errors import escaped
from tmotif_cli.runtime.progress import Progress


@click.command("compile", cls=flags.Command)
@flags.quiet
def compile_command(quiet: bool, config: str | None) -> None:
    """Compile every kernel now, so that no later run has to.

    For images, read-only installs and cluster workers. It takes a few minutes, and serves every machine with the
    same kind of processor. Kernels go to $TMOTIF_CACHE_DIR if that is set, or else into the installation, or else
    to ~/.cache/tmotif.

    \b
    Examples:
      tmotif compile --quiet
      TMOTIF_CACHE_DIR=/shared/kernels tmotif compile
    """
    from tmotif_cli.compiler import build, signatures
    from tmotif_cli.motifs import nauty

    directory = build.destination()
    forms, new = build.with_general_forms(signatures.listed()), 0
    with Progress(visible=os.isatty(2) and not quiet).bar("compiling", len(forms), " kernels") as advance:
        for signature in forms:
            new += build.build(signature, directory)
            advance(1)
    if verdict := nauty.stored_verdict():
        build.keep(directory, nauty.verdict_file(), verdict)
    if not quiet:
        nauty.usable()  # It warns if it is not.
        click.echo(escaped(f"{len(forms)} kernels, {new} of them new, are in {directory.absolute()}"), err=True)
