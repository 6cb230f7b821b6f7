"""The options that only `compare` has."""

from tmotif_cli.options.declare import SWITCH, WHOLE, Option

OF_TABLES = {
    "reversed": Option(SWITCH, "Compare a table with its own time reversal."),
    "previous": Option(WHOLE, "Compare each period of a table with this many before it.", least=1),
    "per_motif": Option(SWITCH, "A row for each motif: its ratio, crowding and p_adjusted."),
}
SHUFFLES = Option(WHOLE, "Read events, and compare them with this many shuffles.", least=1)
COUNT_FIRST = "--previous takes one table and no reference; count any events with 'tmotif enumerate --by day' first"
