"""Writes the pages that are generated from the code. Run it with `make reference`."""

import inspect
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import typer

import marginflow
from marginflow.cli import app
from marginflow.policies.clearing import clear_payments
from marginflow.policies.initial_margin import schedule_margin
from marginflow.scenario.reference import reference

MEMBERS = {
    "Agent": ("name", "day", "on_call", "on_payment_request", "on_default_notice", "end_day"),
    "Scenario": ("from_tables", "replace", "variant", "save", "has"),
    "Results": (
        *("tables", "table", "findings", "plot", "plot_outcome", "charts", "network", "explain"),
        *("replay", "export", "save"),
    ),
}
"""The public members of the public classes that have others."""

_COMMANDS = """# Commands

Each command is a thin layer over a [Python function](python.md). The exit status is 0 on success,
2 for bad input, 130 after Ctrl-C and 1 for anything else.
"""
_PYTHON = """# Python

What this page lists is the public API, and a program written against it keeps working in later
releases. So do the tables that these functions return, and the attributes that other pages show on
their results. Anything else may change. Bad input raises `InputError`.
"""


def public_api() -> Iterator[tuple[str, Any]]:
    for name in sorted(marginflow.__all__, key=lambda name: (name[0].isupper(), name)):
        yield name, getattr(marginflow, name)
        for member in MEMBERS.get(name, ()):
            yield f"{name}.{member}", getattr(getattr(marginflow, name), member)
    yield "policies.clearing.clear_payments", clear_payments
    yield "policies.initial_margin.schedule_margin", schedule_margin


def commands(group: Any = None, prefix: str = "marginflow") -> Iterator[tuple[str, Any]]:
    for name, command in (group or typer.main.get_command(app)).commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{prefix} {name}")
        else:
            yield f"{prefix} {name}", command


def python_page() -> str:
    parts = [_PYTHON]
    for name, thing in public_api():
        parts.append(f"{'###' if name[0].isupper() and '.' in name else '##'} `{name}`\n")
        summary, _, rest = (inspect.getdoc(thing) or "").partition("\n\n")
        if inspect.isroutine(thing):
            parts.append(f"`{name.rpartition('.')[2]}{_signature(thing)}`\n")
        parts.append(summary + "\n")
        prose, _, arguments = rest.partition("Args:\n")
        parts += [prose.strip() + "\n"] if prose.strip() else []
        parts += ["\n".join(map(_argument, arguments.splitlines())) + "\n"] if arguments else []
    return "\n".join(parts)


def commands_page() -> str:
    parts = [_COMMANDS]
    for name, command in commands():
        parts += [f"## `{name}`\n", inspect.cleandoc(command.help) + "\n"]
        rows = [f"| `{_usage(each)}` | {_meaning(each)} |" for each in command.params]
        parts += ["\n".join(["| Argument | Meaning |", "|---|---|", *rows, ""])] if rows else []
    return "\n".join(parts)


PAGES: dict[str, Callable[[], str]] = {
    "scenario-reference.md": reference,
    "commands.md": commands_page,
    "python.md": python_page,
}


def _signature(function: Any) -> inspect.Signature:
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature(
        [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    )


def _argument(line: str) -> str:
    name, colon, meaning = line.strip().partition(": ")
    return (
        f"- `{name}`: {meaning}" if colon and not line.startswith(" " * 5) else f"  {line.strip()}"
    )


def _usage(parameter: Any) -> str:
    if not parameter.opts[0].startswith("-"):
        return str(parameter.metavar or parameter.name.upper())
    value = "" if parameter.is_flag else f" {parameter.metavar or parameter.name.upper()}"
    return f"{parameter.opts[0]}{value}".replace("|", "\\|")


def _meaning(parameter: Any) -> str:
    shown = parameter.show_default if isinstance(parameter.show_default, str) else parameter.default
    has_default = shown is not None and shown is not False
    note = "Required." if parameter.required else f"Default: {shown}." if has_default else ""
    return f"{parameter.help or ''} {note}".strip()


if __name__ == "__main__":
    for page, write in PAGES.items():
        Path(__file__).with_name(page).write_text(write(), encoding="utf-8", newline="\n")
