"""Makes a Click command of a function, whose annotated parameters are its argument and its flags.

A parameter whose type is a dataclass stands for a group of flags, one for each annotated field.

Typer does the same, but it loads Pydantic, and the two take longer to import than NumPy does.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from types import NoneType
from typing import Any, get_args

import click

from mfbc.cli.options import Flag


class _Sectioned(click.Command):
    """A command whose help lists its parameters under headings."""

    flags: dict[str | None, Flag]  # By the parameter's name.

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            flag = self.flags.get(parameter.name, Flag(None, ""))
            if flag.is_argument:
                sections["Arguments"] = [(flag.metavar or "", flag.text)]
            elif record := parameter.get_help_record(ctx):
                sections.setdefault(flag.section or "Options", []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


class Group(click.Group):
    """Commands by name, listed in the given order. The docstring of a command's function is its help."""

    def __init__(self, text: str, commands: Mapping[str, "Callable[..., None] | Group"], **more: Any) -> None:
        made = {name: own if isinstance(own, Group) else _command(own) for name, own in commands.items()}
        super().__init__(help=text, commands=made, **more)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


def _command(function: Callable[..., None]) -> click.Command:
    """Make the command. One that takes an argument shows its help when it is given nothing at all."""
    own = inspect.signature(function).parameters
    groups: dict[str, Any] = {
        name: each.annotation for name, each in own.items() if is_dataclass(each.annotation)
    }
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}
    declared: dict[str, inspect.Parameter] = {}
    for name, parameter in own.items():
        for each in fields.get(name, {name: parameter}).values():
            declared.setdefault(each.name, each)  # A group may hold an earlier parameter too, such as FILE.

    def call(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field: values[field] for field in fields[name]})
        function(**{name: values[name] for name in own})

    command = _Sectioned(None, callback=call, help=inspect.getdoc(function))
    command.flags = {name: get_args(parameter.annotation)[1] for name, parameter in declared.items()}
    command.params = [_parameter(parameter, command.flags[name]) for name, parameter in declared.items()]
    command.no_args_is_help = any(flag.is_argument for flag in command.flags.values())
    return command


def _parameter(declared: inspect.Parameter, flag: Flag) -> click.Parameter:
    """Translate a parameter of the form `name: Annotated[kind, flag]`, whose kind may be `X | None`."""
    kind = get_args(declared.annotation)[0]
    kind = next((each for each in get_args(kind) if each is not NoneType), kind)
    required = declared.default is declared.empty
    more: dict[str, Any] = {"required": required} | ({} if required else {"default": declared.default})
    if flag.is_argument:
        return click.Argument(
            [declared.name], metavar=flag.metavar if required else f"[{flag.metavar}]", **more
        )
    more |= {"is_flag": True} if kind is bool else {"type": kind, "show_default": flag.show_default}
    names = flag.names or [f"--{declared.name.replace('_', '-')}"]
    return click.Option([declared.name, *names], help=flag.text, metavar=flag.metavar, **more)
