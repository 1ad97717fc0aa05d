"""Help for the commands that take the generator's options: a few described, the rest in groups."""

import textwrap
from collections.abc import Collection, Iterable
from typing import Any

import click

from turbogen.spec.options.groups import GROUPS, OPTIONS
from turbogen.spec.options.values import flag

_DESCRIBE_ALL = "turbogen.help_all"
_FLAG_COLUMN = 22


class GroupedCommand(click.Command):
    """Its --help describes its own options and the `featured` ones of the generator.

    It only names the others, by group, and --help-all describes them too.
    """

    def __init__(self, *args: Any, featured: Collection[str] = (), **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._featured = featured
        click.option(
            "--help-all",
            is_flag=True,
            is_eager=True,
            expose_value=False,
            callback=_show_all,
            help="Describe every option, and exit.",
        )(self)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        params = self.get_params(ctx)
        rest = {
            param.name: param
            for param in params
            if param.name in OPTIONS and param.name not in self._featured
        }
        named = {heading: [n for n in group if n in rest] for heading, group in GROUPS.items()}
        groups = {heading: names for heading, names in named.items() if names}
        _describe(ctx, formatter, "Options", (each for each in params if each.name not in rest))
        if ctx.meta.get(_DESCRIBE_ALL):
            for heading, names in groups.items():
                _describe(ctx, formatter, heading, (rest[name] for name in names))
            return
        with formatter.section("More options (--help-all describes them)"):
            for heading, names in groups.items():
                # Click's own wrapping would break a flag at its hyphen.
                lines = textwrap.fill(
                    " ".join(map(flag, names)),
                    formatter.width,
                    initial_indent=f"  {heading:{_FLAG_COLUMN + 2}}",
                    subsequent_indent=" " * (_FLAG_COLUMN + 4),
                    break_on_hyphens=False,
                )
                formatter.write(f"{lines}\n")


def _describe(
    ctx: click.Context,
    formatter: click.HelpFormatter,
    heading: str,
    params: Iterable[click.Parameter],
) -> None:
    records = [record for param in params if (record := param.get_help_record(ctx))]
    with formatter.section(heading):
        formatter.write_dl(records, col_max=_FLAG_COLUMN)


def _show_all(ctx: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked:
        ctx.meta[_DESCRIBE_ALL] = True
        click.echo(ctx.get_help())
        ctx.exit()
