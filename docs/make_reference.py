"""Writes docs/reference/ from the declarations in the code. Run `make reference` after changing one."""

import argparse
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent / "reference"
NOTICE = "<!-- Made by `make reference`. Edit the declarations in the code. -->"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    lines = [headings, ["---"] * len(headings), *rows]
    return ["| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |" for line in lines] + [""]


def methods() -> list[str]:
    from lims.analysis.declarations import as_text, describe_parameters
    from lims.analysis.registry import all_methods
    from lims.sdk import SurveyParameters

    def rows(infos: Iterable[Any]) -> list[str]:
        cells = [(f"`{i.name}`", i.expects, "required" if i.required else as_text(i.default), i.about) for i in infos]
        return table(("Parameter", "Takes", "Default", "Meaning"), cells) if cells else []

    common, built_in = describe_parameters(SurveyParameters), all_methods()
    lines = [
        "# Methods",
        "",
        "Each method's own page gives its formulas, warnings and what it was checked against.",
        "",
    ]
    lines += table(("Subject", "Method", "Gives"), ((m.subject, f"[`{m.name}`](#{m.name})", m.title) for m in built_in))
    lines += ["## Filters", "", "Methods on survey records take these; `seed` is for all.", "", *rows(common.values())]
    for method in built_in:
        reads = ", ".join(f"[{dataset.name}](datasets.md#{dataset.name})" for dataset in method.datasets)
        lines += [f"## {method.name}", "", f"{method.about()} [Formulas and checks](../methods/{method.name}.md).", ""]
        lines += [f"Version {method.version}. Reads {reads or 'no records'}.", ""]
        lines += rows(info for name, info in describe_parameters(method.parameters).items() if info != common.get(name))
    return lines


def tables() -> list[str]:
    from lims.core.tables import all_tables
    from lims.exchange.blank_tables import explained

    lines = ["# Import tables", "", "Bold columns are required. [Importing](../importing.md) has the rules.", ""]
    for described in all_tables().values():
        columns = explained(described)
        rows = ((f"**{c['column']}**" if c["required"] else c["column"], c["meaning"], c["values"]) for c in columns)
        lines += [f"## {described.name}", "", f"{described.about}.", "", *table(("Column", "Meaning", "Values"), rows)]
    return lines


def datasets() -> list[str]:
    from lims.sdk import datasets as declared

    lines = ["# Datasets", "", "What a [plugin](../plugins.md) can read, from `lims.sdk.datasets`.", ""]
    for name in declared.__all__:
        dataset = getattr(declared, name)
        lines += [f"## {dataset.name}", "", f"`{name}`: {dataset.about}. Its key is {', '.join(dataset.key)}.", ""]
        lines += table(("Column", "Kind", "Holds"), ((c.name, c.kind, c.about) for c in dataset.columns))
    return lines


def commands() -> list[str]:
    from django.core.management import BaseCommand, get_commands, load_command_class
    from django.core.management.commands import migrate

    common = {action.dest for action in BaseCommand().create_parser("lims", "")._actions}
    migrates = {action.dest for action in migrate.Command().create_parser("lims", "")._actions}
    lines = ["# Commands", "", "A refusal names its cause and exits non-zero. `python manage.py` is `lims`.", ""]
    for name, app in sorted(get_commands().items()):
        if app.startswith("lims."):
            command = load_command_class(app, name)
            djangos = common | (migrates if name == "migrate" else set())
            actions = command.create_parser("lims", name)._actions
            own = [action for action in actions if action.dest not in djangos and action.help != argparse.SUPPRESS]
            rows = [(f"`{_usage(action)}`", action.help or "") for action in own]
            lines += [f"## lims {name}", "", command.help, "", *(table(("Argument", "Meaning"), rows) if rows else [])]
    return lines


def _usage(action: argparse.Action) -> str:
    value = "" if action.nargs == 0 else action.metavar or action.dest.upper()
    return " ".join(
        filter(None, [*action.option_strings[-1:], f"{value}{'...' if action.nargs in ('*', '+') else ''}"])
    )


def pages() -> dict[str, str]:
    return {f"{page.__name__}.md": "\n".join([NOTICE, *page()]) for page in (methods, tables, datasets, commands)}


if __name__ == "__main__":
    import django

    os.environ["DJANGO_SETTINGS_MODULE"] = "lims.site.settings"
    django.setup()
    FOLDER.mkdir(exist_ok=True)
    for file_name, text in pages().items():
        (FOLDER / file_name).write_text(text, encoding="utf-8")
