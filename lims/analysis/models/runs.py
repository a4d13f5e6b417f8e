"""A run, what it read and what it gave. Results are never edited."""

from functools import cached_property
from typing import Any

import pandas as pd
from django.db import models
from django.db.models.query_utils import DeferredAttribute
from django.db.models.signals import pre_delete
from django.dispatch import Signal, receiver
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from lims.analysis import frames, registry
from lims.core.errors import Conflict
from lims.core.models import Job
from lims.sdk import Column, Dataset, Selection
from lims.surveys.models import Cruise

picture_wanted = Signal()
"""Sent with a stored `figure` that has no picture yet. The receiver sets its `png`."""


class StoredFrame(models.Model):
    """A data frame as compressed Parquet, under the digest of its content, so that a repeat costs nothing."""

    digest = models.CharField(max_length=64, primary_key=True)
    parquet = models.BinaryField()

    def __str__(self) -> str:
        return self.digest[:12]

    def load(self) -> pd.DataFrame:
        return frames.from_parquet(bytes(self.parquet))


class Run(Job):
    task_name = "lims.analysis.tasks.execute_run"

    method = models.CharField(_("method"), max_length=100, db_index=True)
    method_version = models.CharField(_("method version"), max_length=50)
    parameters = models.JSONField(_("parameters"), default=dict)
    resolved_parameters = models.JSONField(null=True)  # As the method got them: defaults, seed and linked values too.
    lookups = models.JSONField(default=list)  # What its parameters took from the records: see `links.look_up`.
    library_versions = models.JSONField(default=dict)
    read_at = models.DateTimeField(null=True)
    sources = models.ManyToManyField("self", symmetrical=False, related_name="dependants")
    cruises = models.ManyToManyField(Cruise, related_name="runs")
    headlines = models.JSONField(default=list)
    warnings = models.JSONField(default=list)
    outputs = models.JSONField(default=list)

    # As last checked. `staleness.is_stale` gives the truth now.
    stale = models.BooleanField(_("stale"), default=False)
    input_changed = models.BooleanField(default=False)  # Stale by its own records, whatever the runs it drew on are.
    older_source = models.BooleanField(default=False)  # A run that it drew on is `older`.
    checked_at = models.DateTimeField(null=True)
    recomputes = models.ForeignKey("self", models.SET_NULL, null=True, related_name="recomputations")
    superseded_by = models.ForeignKey(
        "self", models.SET_NULL, null=True, related_name="supersedes", verbose_name=_("superseded by")
    )
    published_at = models.DateTimeField(_("published"), null=True)
    published_by = models.CharField(_("published by"), max_length=200, blank=True)
    published_in = models.TextField(_("published in"), blank=True)

    class Meta:
        verbose_name = _("run")
        verbose_name_plural = _("runs")
        permissions = [("publish_run", "Can publish run")]  # In English, like Django's own.

    def __str__(self) -> str:
        return gettext("Run %s") % self.pk

    def get_absolute_url(self) -> str:
        return reverse("admin:analysis_run_change", args=[self.pk])

    def refresh_from_db(self, using: Any = None, fields: Any = None, from_queryset: Any = None) -> None:
        if fields is None:  # With their replicates they take long to read, and so are read when they are next used.
            self.__dict__.pop("outputs", None)
        super().refresh_from_db(using, fields, from_queryset)

    @staticmethod
    def where_older() -> models.Q:
        """The condition of `older`, for a query."""
        older = models.Q(older_source=True)
        for method in registry.all_methods():
            older |= models.Q(method=method.name) & ~models.Q(method_version=method.version)
        return older

    @property
    def older(self) -> bool:
        """Whether it, or a run that it drew on, used an older version of a method. That is not being stale."""
        return self.finished and (self.older_source or registry.is_older(self.method, self.method_version))

    @cached_property
    def adopted(self) -> bool:
        """For any cruise. A list sets this for all its rows, by `with_adopted`."""
        return self.adoptions.filter(ended_at=None).exists()

    def table(self, name: str) -> pd.DataFrame:
        return self.tables.get(name=name).frame.load()

    def latest(self) -> "Run":
        """This run, or the last of those that superseded it in turn."""
        run = self
        while run.superseded_by:
            run = run.superseded_by
        return run


@receiver(pre_delete, sender=Run)
def _keep_results(instance: Run, **_: Any) -> None:
    if instance.adoptions.filter(ended_at=None).exists():
        raise Conflict(gettext("%s is adopted. Withdraw it first.") % instance)
    if Run.objects.filter(pk=instance.pk).exclude(published_at=None).exists():
        raise Conflict(gettext("%s is published, so it cannot be deleted.") % instance)


class _Part(models.Model):
    name = models.CharField(max_length=100)

    class Meta:
        abstract = True
        ordering = ("pk",)
        constraints = [models.UniqueConstraint(fields=["run", "name"], name="%(class)s_key")]

    def __str__(self) -> str:
        return self.name


class RunInput(_Part):
    run = models.ForeignKey(Run, models.CASCADE, related_name="inputs")
    frame = models.ForeignKey(StoredFrame, models.PROTECT, related_name="inputs")
    rows = models.PositiveIntegerField()
    # Enough to read it again without the method, whatever a later release adds to the dataset.
    selection = models.JSONField(null=True)
    key = models.JSONField(default=list)
    columns = models.JSONField(default=list)

    def as_dataset(self) -> Dataset:
        return Dataset(self.name, "", tuple(self.key), tuple(Column(**column) for column in self.columns))

    def as_selection(self) -> Selection | None:
        if self.selection is None:
            return None
        return Selection(**{name: tuple(values) for name, values in self.selection.items()})


class RunTable(_Part):
    run = models.ForeignKey(Run, models.CASCADE, related_name="tables")
    frame = models.ForeignKey(StoredFrame, models.PROTECT, related_name="tables")
    rows = models.PositiveIntegerField()
    title = models.TextField()
    note = models.TextField(blank=True)
    labels = models.JSONField()
    main_columns = models.JSONField()


class _DrawnWhenRead(DeferredAttribute):
    def __get__(self, figure: Any, owner: Any = None) -> Any:
        if super().__get__(figure, owner) is None and figure.pk:
            picture_wanted.send(type(figure), figure=figure)
        return super().__get__(figure, owner)

    def __set__(self, figure: Any, value: Any) -> None:
        figure.__dict__[self.field.attname] = value


class PictureField(models.BinaryField):
    descriptor_class = _DrawnWhenRead

    def deconstruct(self) -> Any:
        """Migrations and backups see plain bytes."""
        name, _path, arguments, options = super().deconstruct()
        return name, "django.db.models.BinaryField", arguments, options

    def clone(self) -> Any:
        return models.BinaryField(null=self.null)


class RunFigure(_Part):
    """Reading `png` draws the picture if nobody has yet. It is empty if that cannot be done, and `problem` says why."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="figures")
    title = models.TextField()
    caption = models.TextField(blank=True)
    width_in = models.FloatField()
    png = PictureField(null=True)
    problem = models.TextField(blank=True, default="")
    tried_with = models.CharField(max_length=64, blank=True, default="")  # A digest of the software's versions.

    class Meta(_Part.Meta):
        indexes = [models.Index(fields=["run"], condition=models.Q(png=None), name="runfigure_undrawn")]
