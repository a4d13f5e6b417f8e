from argparse import ArgumentParser
from dataclasses import fields
from pathlib import Path
from typing import Any

from lims.core.commands import LimsCommand
from lims.exchange.intake import import_files
from lims.exchange.options import checked_options, parsed_meanings
from lims.exchange.sheets import ImportOptions, ImportRefused
from lims.exchange.unpacking import files_at
from lims.sdk import Refusal


class Command(LimsCommand):
    help = "Imports files, folders, zips or workbooks: all of their rows, or none."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("paths", nargs="+", type=Path, metavar="PATH")
        add("--survey", help="the survey of rows that name none")
        add("--table", help="the table, where neither name nor header tells")
        add("--dry-run", action="store_true", help="check everything, and store nothing")
        add("--update", action="store_true", help="let rows replace stored values that differ")
        add("--cruise", help="the cruise of rows that name none")
        add("--cruise-gap-days", metavar="N", help="in a format without cruises, a longer pause starts one (60)")
        add("--encoding", help="such as utf-8, windows-1251 or windows-1250")
        add("--separator", help="comma, semicolon, tab or bar")
        add("--decimal", help="point or comma")
        add("--date-order", help="dmy, mdy or ymd")
        add("--header-line", metavar="N", help="the line that holds the headers")
        add("--map", action="append", default=[], metavar="HEADER=COLUMN", help="what a header of your own means")
        add("--value", action="append", default=[], metavar="COLUMN:VALUE=MEANING", help="such as sex:1=M; it is kept")
        add("--species", help="the species of rows that name none")
        add("--specimens-per", metavar="WHAT", help="haul, species or haul,species: within what fish are numbered")
        add("--length-unit", help="mm or cm: the unit of a wide length frequency's classes")
        add("--class-width-mm", metavar="N", help="the width of length classes, where the file does not tell")
        add("--class-labels", help="lower or middle: what the number that labels a class is")
        add("--all-problems", action="store_true", help="list every problem, not only examples of each cause")
        add("--for", action="append", default=[], metavar="FILE:OPTION=VALUE", help="an option for one file or sheet")

    def handle(self, *args: Any, **given: Any) -> None:
        chosen = {f.name: given[f.name] for f in fields(ImportOptions) if given.get(f.name) is not None}
        mapped = {"columns": _columns(given["map"]), "values": parsed_meanings(given["value"])}
        options = checked_options(chosen | mapped | {"files": _per_file(given["for"])})
        try:
            report = import_files(files_at(given["paths"]), options)
        except ImportRefused as refused:
            raise Refusal(refused.text(every=given["all_problems"])) from None
        for line in [*report.summary(), *report.notes]:
            self.stdout.write(line)
        if options.dry_run:
            self.stdout.write("Dry run: no problems, and nothing was stored.")
        else:
            self.stdout.write(f"Stored as import {report.batch_id}." if report.batch_id else "Nothing changed.")


def _columns(settings: list[str]) -> dict[str, str]:
    if wrong := [setting for setting in settings if "=" not in setting]:
        raise Refusal(f"--map '{wrong[0]}' is not HEADER=COLUMN.")
    return {header: column for header, _, column in (setting.rpartition("=") for setting in settings)}


def _per_file(settings: list[str]) -> dict[str, dict[str, Any]]:
    files: dict[str, dict[str, Any]] = {}
    for setting in settings:
        file, is_meaning, said = setting.partition(":value=")
        if is_meaning:
            [(column, meanings)] = parsed_meanings([said]).items()
            files.setdefault(file, {}).setdefault("values", {}).setdefault(column, {}).update(meanings)
            continue
        place, _, value = setting.rpartition("=")
        file, _, option = place.rpartition(":")
        if not file:
            raise Refusal(f"--for '{setting}' is not FILE:OPTION=VALUE, such as old.csv:table=hauls.")
        files.setdefault(file, {})[option.replace("-", "_")] = value
    return files
