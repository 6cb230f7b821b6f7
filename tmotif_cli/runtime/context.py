"""What the steps of one run share: threads, temporary space, a place to show progress, and the account."""

import pyarrow as pa

from tmotif_cli.options.resources import Resources
from tmotif_cli.runtime.progress import Progress
from tmotif_cli.runtime.spill import Spool
from tmotif_cli.runtime.temporary import Workspace
from tmotif_cli.runtime.threads import Pool
from tmotif_cli.summary import Summary


class Context:
    for_python = False
    """Whether advice is to name keywords, and not flags."""

    def __init__(self, resources: Resources, progress: Progress | None = None, list_rejects: bool = False) -> None:
        self.resources = resources
        self.progress = progress or Progress()
        self.workspace = Workspace(resources.temp_dir)
        self.pool = Pool(resources.threads)
        self.summary = Summary()
        self.rejects = self.spool() if list_rejects else None
        """The rows that were left out, if they are to be listed."""

    def __enter__(self) -> "Context":
        return self

    def __exit__(self, *_: object) -> None:
        self.pool.close()
        self.workspace.close()

    def spool(self) -> Spool:
        return Spool(self.workspace, self.pool.threads)

    def reject(self, batch: pa.RecordBatch) -> None:
        if self.rejects:
            self.rejects.add(batch)
