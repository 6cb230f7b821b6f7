"""`compare`: against count tables, earlier periods, the time reversal, or a model of the events."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.analyses.counting import make_plan
from tmotif_cli.analyses.sampling import Sides, account_for_samples, sample_here, sample_on_cluster, sides_of, with_bins
from tmotif_cli.analyses.weighting import compare_with_weights, refuse_uncovered
from tmotif_cli.engine.bins import HOUR
from tmotif_cli.engine.plan import Plan
from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.formats.finding import find_sources
from tmotif_cli.motifs.codes import format_code
from tmotif_cli.nulls.ensemble import checked_and_seeded
from tmotif_cli.options.comparing import COUNT_FIRST
from tmotif_cli.options.counting import Counting
from tmotif_cli.options.shuffling import LINK_WEIGHTS, RETIMING_LINKS, WITHOUT_BURSTS, Shuffling
from tmotif_cli.results import comparison
from tmotif_cli.results.columns import ATTRIBUTES, PREVIOUS, REVERSED, TABLES
from tmotif_cli.results.counts import ComparableCounts, comparable, is_complete
from tmotif_cli.results.crowding import LONG_WINDOWS
from tmotif_cli.results.previous import against_previous
from tmotif_cli.results.stored import names_of, read_results
from tmotif_cli.runtime.context import Context
from tmotif_cli.summary import Summary


def compare_tables(
    inputs: Sequence[Any], reverse: bool, previous: int | None, per_motif: bool, context: Context
) -> pa.Table:
    sources = find_sources(inputs, context.workspace)
    if reverse and previous:
        raise UsageError("give --reversed or --previous, not both")
    if (reverse or previous) and len(sources) > 1:
        raise UsageError(COUNT_FIRST if previous else "--reversed takes one table, and no reference")
    if not (reverse or previous) and len(sources) < 2:
        raise UsageError(
            "give a reference table too, or --previous N or --reversed, or events with --dt and --shuffles N"
        )
    tables = [(name, read_results(source, context.workspace)) for name, source in zip(names_of(sources), sources)]
    data, *references = comparable(tables)
    _warn_of_repeated_rows(tables, context.summary)
    _warn_of_other_motifs([data, *references], context.summary)
    _warn_of_other_periods(data, references, context.summary)
    if previous:
        data, references = against_previous(data, previous, context.summary)
    elif reverse:
        if not is_complete(tables[0][1]):
            raise TmotifError(
                f"{data.name} holds only some motifs, so their reversals are unknown; count without --motif"
            )
        references = [data.reversed()]
    return _tabulate((data, {None: references}), per_motif, PREVIOUS if previous else REVERSED if reverse else TABLES)


def compare_events(
    inputs: Inputs, counting: Counting, shuffling: Shuffling, per_motif: bool, context: Context
) -> pa.Table:
    if shuffling.model == LINK_WEIGHTS:
        refuse_uncovered(counting, context)
        plan = make_plan(inputs, counting, context)
        return compare_with_weights(
            inputs, _for_all_motifs(plan), plan.wanted, shuffling.weight_bins or "exact", context
        )
    shuffling = checked_and_seeded(shuffling, inputs.reading, counting.node_types is not None)
    plan = make_plan(inputs, counting, context)
    context.summary.notes += counting.notes
    sample = sample_on_cluster if context.resources.scheduler else sample_here
    data, samples = sample(inputs, with_bins(_for_all_motifs(plan)), shuffling, context)
    to_read = f"{'' if per_motif else 'give --per-motif, and '}read ratio / crowding and p_adjusted"
    account_for_samples(context.summary, data, samples, plan.counting, shuffling, to_read)
    if shuffling.model in RETIMING_LINKS and plan.widest > HOUR:
        context.summary.notes.append(LONG_WINDOWS)
    if shuffling.model in WITHOUT_BURSTS and not all(map(plan.has_total, plan.wanted)):
        context.summary.notes.append(comparison.WITHOUT_SHARES)
    if shuffling.model in comparison.LIMITS_OF_TYPES:
        context.summary.notes.append(comparison.LIMITS_OF_TYPES[shuffling.model])
    if shuffling.model == "node-types" and not shuffling.match_activity:
        context.summary.notes.append(
            "a type stands out here even if it is only busier; --match-activity allows for that"
        )
    return _tabulate(sides_of(data, samples, plan.wanted), per_motif, shuffling.model)


def _for_all_motifs(plan: Plan) -> Plan:
    """Shares are of all motifs, so `--motif` is applied last."""
    return replace(plan, keeps_all=True)


def _tabulate(sides: Sides, per_motif: bool, model: str) -> pa.Table:
    return comparison.by_motif(*sides, model) if per_motif else comparison.by_size(*sides)


def _warn_of_repeated_rows(tables: Sequence[tuple[str, pa.Table]], summary: Summary) -> None:
    """Tables of separate logs may be joined on purpose, but a night that is appended twice looks the same."""
    for name, table in tables:
        keys = [column for column in ("motif", "dt", *ATTRIBUTES) if column in table.column_names]
        rows = table.group_by(keys, use_threads=False).aggregate([([], "count_all")])
        if repeated := rows.filter(pc.field("count_all") > 1)[:1].to_pylist():
            where = repeated[0]["motif"] + (f" in {repeated[0]['period']}" if "period" in keys else "")
            what = "which are added up; if they count the same events, keep only one"
            summary.warn(f"{name} has several rows for {where}, {what}", f"a table has rows for one motif, {what}")
            return


def _warn_of_other_periods(data: ComparableCounts, references: Sequence[ComparableCounts], summary: Summary) -> None:
    for other in references:
        if not (data.periods and other.periods):
            continue
        if data.periods.isdisjoint(other.periods):
            fault = "have no period in common, so each count stands against 0"
        elif not data.cut and _ends(data) != _ends(other):  # Under --motif, a period that was counted can lack rows.
            fault = "begin or end in different periods, so the counts that only one has stand against 0"
        else:
            continue
        what = (
            f"{fault}; to set each period against those before it, count them all in one table and give "
            "--previous N, or else count both without --by"
        )
        summary.warn(f"{data.name} and {other.name} {what}", f"two tables {what}")
        return


def _ends(table: ComparableCounts) -> tuple[str, str]:
    names = [str(period).zfill(2) for period in table.periods]
    return min(names), max(names)


def _warn_of_other_motifs(tables: Sequence[ComparableCounts], summary: Summary) -> None:
    """A table that `--motif` cut does not tell a motif that never occurred from one that was not asked for."""
    codes = [{motif.code for group in table.groups.values() for motif in group} for table in tables]
    for table, own in zip(tables, codes):
        if table.cut and (lacking := set().union(*codes) - own):
            what = "which counts as 0; that is right only if all tables were counted with the same --motif"
            summary.warn(
                f"{table.name} has no row for {format_code(min(lacking))}, {what}", f"a table lacks a motif, {what}"
            )
            return
