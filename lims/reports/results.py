"""A run's tables, figures and main finding, as far as they are about one cruise."""

import re
from functools import cached_property
from typing import Any

import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from lims.analysis.cruise_results import Pick
from lims.analysis.descriptions import outdated_as
from lims.analysis.models import RunTable
from lims.analysis.pictures import failure_text
from lims.analysis.plain_words import message_words
from lims.reports import figures
from lims.reports.cells import printed
from lims.reports.choices import Chooser
from lims.reports.document import Block, Figure, Notice, Paragraph
from lims.reports.index_table import years_by_ages
from lims.reports.rounding import column_texts
from lims.reports.topics import AGES, BIOMASS, INDEX, LENGTHS, Topic
from lims.reports.wording import capitalised
from lims.sdk.result import main_note
from lims.sdk.text import listing, number

MOST_ROWS = 60
MOST_SPECIES = 3
"""In a table that has several rows for each."""
_REDRAWN = {BIOMASS: "hauls", LENGTHS: "lengths", AGES: "ages"}


def cruises_text(codes: frozenset[str]) -> str:
    if len(codes) == 1:
        return _("cruise %s") % min(codes)
    if len(codes) == 2:
        return _("cruises %(first)s and %(second)s") % {"first": min(codes), "second": max(codes)}
    return ngettext("%s cruise", "%s cruises", len(codes)) % number(len(codes))


class Shown:
    def __init__(self, topic: Topic, pick: Pick, chooser: Chooser) -> None:
        self.topic, self.pick, self.run, self.scope = topic, pick, pick.run, pick.scope
        self.cruise, self.species = chooser.cruise, chooser.species
        self.names = chooser.names
        self.standards = chooser.results.standards
        self.unadopted_sources = chooser.results.unadopted_sources(pick)

    @cached_property
    def _tables(self) -> dict[str, RunTable]:
        return {table.name: table for table in self.run.tables.all()}

    @property
    def outdated(self) -> str:
        if self.run.superseded_by_id:
            runs = {"old": self.run.pk, "new": self.run.latest().pk}
            return _("Superseded: run %(old)s has been replaced by run %(new)s.") % runs
        if self.run.stale:
            return _("Stale: the records or inputs of run %s have changed since it was computed.") % self.run.pk
        if self.run.older:
            return (
                _("Older version: a method has been updated since run %s, and would now give a different result.")
                % self.run.pk
            )
        return ""

    def _limits(self, by_cruise: bool) -> list[str]:
        """Where the numbers cover only part of this cruise, or draw on something else."""
        scope, own, limits = self.scope, {self.cruise.code}, []
        if scope.parts:
            limits.append(_("only %s") % _(" and ").join(scope.parts))
        if sources := listing(source.pk for source in self.unadopted_sources):
            limits.append(_("with inputs from run %s, which is not the adopted one") % sources)
        if not scope.cruises:
            limits.append(_("from given values, not from this cruise's records"))
        elif scope.one_pool and scope.cruises != own:
            limits.append(_("with the season's other ships: %s") % listing(sorted(scope.cruises - own)))
        elif scope.cruises != own and scope.reads_records and not by_cruise:
            limits.append(
                _("pooled, from a run over %s cruises, which it describes together") % number(len(scope.cruises))
            )
        elif scope.behind - own:
            limits.append(_("with inputs from %s") % cruises_text(scope.behind))
        if by_cruise and scope.several and self.run.parameters.get("pool_key"):
            limits.append(_("with an age–length key pooled over %s") % cruises_text(scope.cruises))
        return limits

    def _marks(self, by_cruise: bool) -> dict[str, Any]:
        limits = "; ".join(self._limits(by_cruise))
        caution = f"{self.outdated} {capitalised(limits)}.".strip() if limits else self.outdated
        source = (
            _("Source: run %s, adopted.") if self.pick.adoption else _("Source: run %s, with the survey's settings.")
        )
        return {"source": source % self.run.pk, "caution": caution}

    def rows(self, name: str) -> pd.DataFrame:
        """This cruise's, with the main species first. Those of a series are the whole survey's."""
        rows, cruise = self.pick.own_rows(self._tables[name].frame.load()), self.cruise
        own: dict[str, Any] = {"season": cruise.season} if self.topic.one_season else {}
        if not self.topic.over_years or name in self.topic.own_tables:
            own = {"year": cruise.year, "season": cruise.season}
            rows = rows[rows["cruise"].isin(self.names)] if "cruise" in rows else rows
        for column, value in (own | {"survey": cruise.survey.code}).items():
            if column in rows:
                rows = rows[rows[column].fillna("") == value] if isinstance(value, str) else rows[rows[column] == value]
        if "species" in rows:
            rank = {species: position for position, species in enumerate(self.species)}
            rows = rows.sort_values("species", key=lambda names: names.map(rank).astype(float), kind="stable")
        return rows

    @cached_property
    def weighting(self) -> str:
        """Of the fish behind its rows; empty where its method weights none."""
        named = [name for name, table in self._tables.items() if "weighting" in table.labels]
        return ", ".join(
            dict.fromkeys(
                one for name in named[:1] for cell in self.rows(name)["weighting"].dropna() for one in cell.split(", ")
            )
        )

    def blocks(self) -> list[Block]:
        tables = [block for name in self.topic.tables if name in self._tables and (block := self._table(name))]
        if not tables:
            text = _("Run %s has no result for this cruise.") % self.run.pk
            return [Paragraph(f"{text} {self.outdated}".strip())]
        # After the tables, a figure would often open the next page.
        return [*self._notices(), *self._figures(), *tables]

    def _notices(self) -> list[Block]:
        """A warning begins with its group. Those of another season are left to the list of cautions."""
        others = set(self.run.cruises.values_list("season", flat=True)) - {self.cruise.season}
        messages = [warning["message"] for warning in self.run.warnings if warning["code"] in self.topic.notices]
        own = [text for text in messages if others.isdisjoint(text.partition(": ")[0].split(", "))]
        return [Notice(message_words(text, self.run.method)) for text in own]

    def _table(self, name: str) -> Block | None:
        table, rows = self._tables[name], self.rows(name)
        if rows.empty:
            return None
        if self.topic is INDEX and name == "index":
            return years_by_ages(rows, **self._marks(True))
        rows, notes = self._shortened(rows)
        hidden = {"survey"} if self.topic.over_years and name not in self.topic.own_tables else {"survey", "cruise"}
        species = set(rows["species"]) if "species" in rows else set() if "target" in rows else self.scope.species
        title = table.title if self.topic is not BIOMASS or name != "totals" else _("Total biomass")
        if "species" not in rows and self.topic.name == "zooplankton":
            species = set()  # The run's species is the predator, and this table is of the water.
        if len(species) == 1:
            title, hidden = f"{title}: {min(species)}", hidden | {"species"}
        if self.topic.one_season:
            title, hidden = ", ".join(filter(None, (title, self.cruise.season))), hidden | {"season"}
        groups = [column for column in self.run.parameters.get("group_by", []) if column in rows]
        columns = [column for column in dict.fromkeys([*groups, *table.main_columns]) if column not in hidden]
        note = " ".join([*notes, message_words(main_note(table.note), self.run.method)]).strip()
        return printed(
            rows,
            table.labels,
            title,
            columns=columns,
            note=note,
            **self._marks("cruise" in rows or self.topic.over_years),
        )

    def _shortened(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        notes = []
        if "species" in rows and rows["species"].duplicated().any():
            species = list(rows["species"].unique())
            kept = species[: 1 if self.topic.over_years or len(rows) > MOST_ROWS else MOST_SPECIES]
            if rest := len(species) - len(kept):
                rows = rows[rows["species"].isin(kept)]
                text = ngettext("The run has %s more species.", "The run has %s more species.", rest)
                notes.append(text % number(rest))
        if len(rows) > MOST_ROWS:
            first = _("The first %(shown)s of %(all)s rows. The run's page shows all of them.")
            last = _("The last %(shown)s of %(all)s rows. The run's page shows all of them.")
            notes.append((last if self.topic.over_years else first) % {"shown": MOST_ROWS, "all": number(len(rows))})
        return rows.tail(MOST_ROWS) if self.topic.over_years else rows.head(MOST_ROWS), notes

    def _figures(self) -> list[Block]:
        if self.pick.without or (self.scope.by_cruise and self.scope.several and not self.topic.over_years):
            return self._redrawn()  # The run's own figures show cruises or species that it is not the result of.
        marks = self._marks(self.topic.over_years)
        return [
            Figure(figure.title, note=figure.caption, png=bytes(figure.png), width_in=figure.width_in, **marks)
            if figure.png
            else Notice(failure_text(figure))
            for figure in self.run.figures.filter(name__in=self.topic.figures)
        ]

    def _redrawn(self) -> list[Block]:
        if (name := _REDRAWN.get(self.topic)) not in self._tables or (rows := self.rows(name)).empty:
            return []
        rows = rows[rows["species"] == (species := rows["species"].iloc[0])]
        if self.topic is BIOMASS:
            title, png = _("Density by haul"), figures.density_map(rows)
        else:
            column = "age" if self.topic is AGES else "length_mm"
            title, png = str(self.topic.title), figures.shares(rows, column, self._tables[name].labels[column])
        return [Figure(f"{title}: {species}", png=png, width_in=figures.WIDTH_IN, **self._marks(True))] if png else []

    def main_row(self) -> pd.Series | None:
        """The main species' row of the first table for this cruise, unless it is split into groups."""
        if self.topic.tables[0] not in self._tables:
            return None
        rows = self.rows(self.topic.tables[0])
        if self.topic.over_years:
            rows = rows[rows["cruise"].isin(self.names)]
        if "species" in rows and len(rows):
            rows = rows[rows["species"] == rows["species"].iloc[0]]
        parted = set(self.run.parameters.get("group_by", [])) - {"survey", "cruise", "year", "season"}
        return rows.iloc[0] if len(rows) == 1 and not parted else None

    def finding(self) -> str:
        """The topic's sentence for the main results, with its run and its limits."""
        if not self.topic.findings or self.scope.parts or (row := self.main_row()) is None:
            return ""
        numbers = pd.DataFrame([row.dropna()]).infer_objects().select_dtypes("number")
        values = row.dropna().to_dict() | {name: column_texts(numbers, name)[0] for name in numbers}
        known = (text for text in map(str, self.topic.findings) if set(re.findall(r"%\((\w+)\)s", text)) <= set(values))
        if not (sentence := next(known, "")):
            return ""
        tags = [*([] if "species" in values else sorted(self.scope.species)), _("run %s") % self.run.pk]
        if self.outdated:
            tags.append(outdated_as(self.run))
        return f"{sentence % values} ({'; '.join([*tags, *self._limits(self.scope.by_cruise)])})."
