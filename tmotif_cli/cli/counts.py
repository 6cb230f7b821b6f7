"""What `enumerate` and `maximal` share."""

from typing import Any

from tmotif_cli.options.counting import Counting, fit_max_events
from tmotif_cli.options.listing import Listing


def counting_from(values: dict[str, Any], default_size: int, **fixed: Any) -> Counting:
    fit_max_events(values, default_size)
    return Counting.take(values | fixed)


def write_counts(values: dict[str, Any], counting: Counting) -> None:
    from tmotif_cli.analyses.counting import count_motifs
    from tmotif_cli.cli.job import job

    listing = Listing.take(dict(values))
    with job(values) as running:
        output = running.main_table()
        files = {name: file for name in ("assign", "instances", "per_node") if (file := running.side_table(name))}
        counts = count_motifs(running.inputs(), counting, running.context, files, listing)
        for name, file in files.items():
            file.write(counts.listings[name])
        output.write_table(counts.table)
