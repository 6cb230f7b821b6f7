"""What the steps of one run share: threads, temporary space, and a place to show progress."""

from tmotif_cli.options import Resources
from tmotif_cli.runtime.progress import Progress
from tmotif_cli.runtime.spill import Spool
from tmotif_cli.runtime.temporary import Workspace
from tmotif_cli.runtime.threads import Pool


class Context:
    def __init__(self, resources: Resources, progress: Progress | None = None) -> None:
        self.resources = resources
        self.progress = progress or Progress()
        self.workspace = Workspace(resources.temp_dir)
        self.pool = Pool(resources.threads)

    def __enter__(self) -> "Context":
        return self

    def __exit__(self, *_: object) -> None:
        self.pool.close()
        self.workspace.close()

    def spool(self) -> Spool:
        return Spool(self.workspace, self.pool.threads)
