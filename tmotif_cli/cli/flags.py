"""Flags from the declared options, and the flags that only commands have."""

import re
import textwrap
from collections.abc import Callable, Collection
from typing import Any, TypeVar

import click

from tmotif_cli.cli import imports
from tmotif_cli.errors import UsageError
from tmotif_cli.options.counting import WINDOW_OPTIONS, Counting
from tmotif_cli.options.declare import DIRECTORY, FILE, SWITCH, Group, OneOf, Option, Value, flag
from tmotif_cli.options.listing import Listing
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.resources import RUNNING, Resources
from tmotif_cli.options.settings import CONFIG, KEYS, TABLE_FORMAT, Settled, settle

Function = TypeVar("Function", bound=Callable[..., Any])
Decorator = Callable[[Function], Function]

PATH = click.Path(readable=False, allow_dash=True)

_HELP_COLUMN = 25
_LONGEST_CHOICES = 9
"""In characters. A longer list goes into a flag's description, so that the flags form a narrow column."""
_TIE = "\N{NO-BREAK SPACE}"


class _Parsed(click.ParamType):
    name = "value"

    def __init__(self, parse: Callable[[str], Any]) -> None:
        self._parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except UsageError as error:
            self.fail(str(error), param, ctx)


class _Flag(click.Option):
    def __init__(self, *names: Any, option: Option, **settings: Any) -> None:
        super().__init__(*names, **settings)
        self.option, self.heading = option, option.heading

    def process_value(self, ctx: click.Context, value: Any) -> Any:
        """A required flag may yet come from the settings file."""
        try:
            return super().process_value(ctx, value)
        except click.MissingParameter:
            if self.name in KEYS and isinstance(ctx.params.get("config"), str):
                return None
            raise

    def get_help_extra(self, ctx: click.Context) -> Any:
        """Without the range of numbers, which click writes as [x>=1]."""
        return {name: text for name, text in super().get_help_extra(ctx).items() if name != "range"}


class Command(click.Command):
    """Takes `--config`. Its help lists options under their headings, and continues a long example on a second line."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        flag_for("config", CONFIG, type=click.Path(readable=False), is_eager=True)(self)

    def invoke(self, ctx: click.Context) -> Any:
        settled = Settled() if ctx.params["config"] is None else self._settle(ctx)
        ctx.params.update(settled.values)
        for parameter in self.params:
            if parameter.required and ctx.params[parameter.name or ""] is None:
                raise click.MissingParameter(ctx=ctx, param=parameter)
        if ctx.params.get("scheduler"):
            imports.allow_pandas()
        with settled.blamed():
            return super().invoke(ctx)

    def _settle(self, ctx: click.Context) -> Settled:
        def reads_tables() -> bool:
            from tmotif_cli.results.recognising import is_result_table

            return is_result_table(ctx.params["files"][0])

        options = {each.name or "": each.option for each in self.params if isinstance(each, _Flag)}
        typed = [name for name in options if ctx.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE]
        return settle(
            ctx.params["config"], self.name, options, {name: ctx.params[name] for name in typed}, reads_tables
        )

    def get_help(self, ctx: click.Context) -> str:
        width = ctx.make_formatter().width + 2
        return "\n".join(_continued(line, width) for line in super().get_help(ctx).splitlines())

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "heading", "Options"), []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                for names, description in records:
                    formatter.write(_entry(names, description, formatter.width))


def _continued(line: str, width: int) -> str:
    cut = line.rfind(" -", 0, width - 2)
    if len(line) <= width or not line.startswith("    tmotif ") or cut < 0:
        return line
    return f"{line[:cut]} \\\n     {line[cut:]}"


def _entry(names: str, description: str, width: int) -> str:
    """Unlike click's own, it keeps a default, and a word with a hyphen, on one line."""
    tied = re.sub(r"\[default: .*?\]", lambda default: default[0].replace(" ", _TIE), " ".join(description.split()))
    lines = textwrap.wrap(tied, max(width - _HELP_COLUMN, 20), break_on_hyphens=False, break_long_words=False)
    first = f"  {names}  ".ljust(_HELP_COLUMN)
    if len(first) > _HELP_COLUMN:
        first, lines = first.rstrip(), ["", *lines]
    return first + ("\n" + " " * _HELP_COLUMN).join(lines).replace(_TIE, " ") + "\n"


def _settings(value: Value | OneOf) -> dict[str, Any]:
    if isinstance(value, OneOf):
        return {"type": click.Choice(value.choices)}
    if value is SWITCH:
        return {"is_flag": True}
    kind: Any = value.from_text if value.from_text in (str, int, float) else _Parsed(value.from_text)
    return {
        "type": PATH if value in (FILE, DIRECTORY) else kind,
        "metavar": value.metavar,
        "multiple": value.repeatable,
    }


def flag_for(name: str, option: Option, **settings: Any) -> Decorator:
    """A flag that is left out gives None, so that defaults stand only where they are declared."""
    settings = _settings(option.value) | settings
    help = option.help + (" Repeatable." if settings.get("multiple") else "")
    if isinstance(option.value, OneOf) and len("|".join(option.value.choices)) > _LONGEST_CHOICES:
        settings["metavar"] = "NAME"
        help += f" One of {', '.join(option.value.choices)}."
    help += f" [default: {option.shown}]" if option.shown else ""
    names = filter(None, (option.short, flag(name), name))
    return click.option(*names, cls=_Flag, option=option, help=help, **settings)


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Function) -> Function:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def one(group: type[Group], name: str, required: bool = False, **changes: Any) -> Decorator:
    """One option of a group, with the `changes` that a command makes to its declaration."""
    return flag_for(name, group.options()[name]._replace(**changes), required=required)


def every(group: type[Group], but: Collection[str] = ()) -> Decorator:
    return together(*(one(group, name) for name in group.options() if name not in but))


def given(values: dict[str, Any]) -> dict[str, Any]:
    """The values of the flags that were on the command line."""
    return {name: value for name, value in values.items() if value is not None and value is not False and value != ()}


def output(help: str, required: bool = False) -> Decorator:
    return flag_for("output", Option(FILE, help, RUNNING, short="-o"), required=required)


files = click.argument("files", nargs=-1, required=True, metavar="FILE...", type=PATH)
reading = together(
    every(Reading),
    flag_for("rejects", Option(FILE, "List each row that was left out, with the reason.", "Preparation")),
)
listings = together(
    flag_for("instances", Option(FILE, "Write every occurrence: motif, nodes and times.")),
    flag_for("per_node", Option(FILE, "Write how often each node has each role in each motif.")),
    every(Listing),
)
table_output = together(
    output("A .csv, .tsv, .parquet, .json or .jsonl file. [default: standard output]"),
    flag_for("format", Option(TABLE_FORMAT, "Overrides the extension.", RUNNING)),
)
quiet = flag_for("quiet", Option(SWITCH, "Print errors only.", RUNNING, short="-q"))
running = together(
    flag_for("summary", Option(FILE, "Write the summary as JSON.", RUNNING)),
    quiet,
    every(Resources, but=["scheduler"]),
)
scope = together(*(one(Counting, name) for name in ("scope", *WINDOW_OPTIONS)))
counting = together(
    every(Counting, but=["dt", "scope", "max_events", "sizes", *WINDOW_OPTIONS]),
    reading,
    table_output,
    running,
    one(Resources, "scheduler"),
)
"""What `enumerate`, `maximal` and `compare` all take."""
