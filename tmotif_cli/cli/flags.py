"""Groups of options that several commands share. Their names are the fields in `tmotif_cli.options`."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from tmotif_cli.errors import UsageError
from tmotif_cli.options import CHOICES, flag, parse_span

Function = TypeVar("Function", bound=Callable[..., Any])
Decorator = Callable[[Function], Function]


class Parsed(click.ParamType):
    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except UsageError as error:
            self.fail(str(error), param, ctx)
        except ValueError:
            self.fail(f"{value!r} is not a list of whole numbers such as 1,2,4", param, ctx)


SPAN = Parsed("span", parse_span)
SPANS = Parsed("span[,...]", lambda text: tuple(map(parse_span, text.split(","))))
NUMBERS = Parsed("m[,...]", lambda text: tuple(sorted(set(map(int, text.split(","))))))


class Command(click.Command):
    """Lists options under the headings of their groups."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                sections.setdefault(_HEADINGS.get(parameter.name or "", "Options"), []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records, col_max=26)


_HEADINGS: dict[str, str] = {}


def option(name: str, help: str, *aliases: str, heading: str | None = None, **settings: Any) -> Decorator:
    if name in CHOICES:
        settings["type"] = click.Choice(CHOICES[name])
    if heading:
        _HEADINGS[name] = heading
    return click.option(*aliases, flag(name), name, help=help, **settings)


def group(*decorators: Decorator) -> Decorator:
    def apply(command: Function) -> Function:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _under(heading: str) -> Callable[..., Decorator]:
    return lambda name, help, *aliases, **settings: option(name, help, *aliases, heading=heading, **settings)


_column, _value, _step = _under("Columns"), _under("Reading"), _under("Preparation")
_kind, _null, _run = _under("Kinds of motif"), _under("Shuffling"), _under("Output and resources")
_FILE = click.Path(readable=False, allow_dash=True)

files = click.argument("files", nargs=-1, required=True, metavar="FILE...", type=_FILE)

reading = group(
    _column("source", "The caller's column, by name or number.", metavar="COLUMN"),
    _column("target", "The callee's column.", metavar="COLUMN"),
    _column("time", "The start's column, or DATE,TIME for two.", metavar="COLUMN"),
    _column("duration", "The duration's column.", metavar="COLUMN"),
    _column("end", "The end's column, in place of a duration.", metavar="COLUMN"),
    _column("event_type", "A column that tells kinds of event apart, such as calls and texts.", metavar="COLUMN"),
    _column("columns", "The columns in order, such as time,duration,source,target; _ skips one.", metavar="LIST"),
    _column("layout", "A known file layout."),
    _value("time_unit", "The unit of numeric times. [default: detected]"),
    _value("time_format", "A strptime format, or 'excel' for day numbers.", metavar="FORMAT"),
    _value("timezone", "The zone of times with no offset, and of --by. [default: UTC]", metavar="ZONE"),
    _value("duration_unit", "The unit of numeric durations. [default: s]"),
    _value("delimiter", "A character, 'tab' or 'space'. [default: detected]", metavar="MARK"),
    _value("decimal", "The decimal mark. [default: detected]"),
    _value("encoding", "The encoding of text files. [default: detected]", metavar="NAME"),
    _step("bad_rows", "What to do with unreadable rows. [default: error]"),
    _step("ignore_node", "Leave out a node, or those listed in a file. Repeatable.", metavar="ID", multiple=True),
    _step("mutual", "Keep a->b only if the data also has some b->a.", is_flag=True),
    _step("overlaps", "What to do when a node is in two events at once. [default: drop]"),
    _step("rejects", "List each row that was left out, with the reason.", metavar="FILE", type=_FILE),
)

node_types = _kind("node_types", "Two columns, node and type.", metavar="FILE", type=_FILE)
kinds = group(
    _kind("order", "Which order of events matters. [default: total]"),
    _kind("undirected", "Ignore the direction of events.", is_flag=True),
    node_types,
    _kind("trim", "Leave out subgraphs wholly within this of the first or the last event.", type=SPAN),
)
listings = group(
    option("instances", "Write every occurrence: motif, nodes and times.", metavar="FILE", type=_FILE),
    option("per_node", "Write how often each node has each role in each motif.", metavar="FILE", type=_FILE),
)

model = _null("model", "What to shuffle. [default: times]")
chain = group(
    _null("switches", "Accepted switches for each event. [default: 5]", type=float, metavar="N"),
    _null("seed", "Makes the result repeatable. [default: drawn and reported]", type=int, metavar="S"),
)


def bias(default: str) -> Decorator:
    return _null("bias", f"Candidates for each switch; more gives more motifs. [default: {default}]", type=NUMBERS)


def window(required: bool = True, sweep: bool = True) -> Decorator:
    more = " A list sweeps." if sweep else ""
    help = f"The time window: seconds, or 500ms, 10m, 2h, 1d.{more}"
    return option("dt", help, type=SPANS if sweep else SPAN, required=required)


def max_events(default: str, limit: int) -> Decorator:
    return option("max_events", f"The largest motif, at most {limit}. [default: {default}]", type=int, metavar="K")


def output(help: str, required: bool = False) -> Decorator:
    return _run("output", help, "-o", metavar="FILE", type=_FILE, required=required)


table_output = group(
    output("A .csv, .tsv, .parquet, .json or .jsonl file. [default: standard output]"),
    _run("format", "Overrides the extension."),
)
quiet = _run("quiet", "Print errors only.", "-q", is_flag=True)
running = group(
    _run("summary", "Write the summary as JSON.", metavar="FILE", type=_FILE),
    quiet,
    _run("jobs", "Threads to use. [default: all cores]", "-j", type=int, metavar="N"),
    _run("chunk_size", "Events in a slice. It never changes a result.", type=int, metavar="N"),
    _run("temp_dir", "Where to sort and to keep piped input. [default: $TMPDIR]", metavar="DIR", type=_FILE),
)
counting = group(
    kinds,
    _kind("by", "Count each period on its own."),
    _kind("motif", "Keep only this motif, such as AB-BC. Repeatable.", metavar="NAME", multiple=True),
    reading,
    table_output,
    running,
    _run("scheduler", "Run on a Dask cluster.", metavar="ADDRESS"),
)
"""What `enumerate`, `maximal` and `compare` all take."""
