"""The pictures of a run's figures, which are drawn after its numbers are stored, and then kept.

The process that computed the run draws from the result in hand. Any other must compute it again from the stored input,
and draws only if that gives the stored numbers.
"""

import hashlib
import logging
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.dispatch import receiver
from django.utils import timezone, translation

from lims.analysis import registry
from lims.analysis.computing import PACKAGE, software_versions
from lims.analysis.models import Run, RunFigure
from lims.analysis.models.runs import picture_wanted
from lims.analysis.replay import computed_again, table_differences
from lims.core.busy import is_busy, unless_busy
from lims.core.text import error_text, storable
from lims.sdk.figures import render_png
from lims.sdk.result import CodedWarning, Plot

MOST_RECOMPUTING_S = 5
"""A run that took longer to compute is drawn at once, since a first view would wait as long again."""
_LEFT_TO_ITS_PROCESS = timedelta(seconds=20)

logger = logging.getLogger(__name__)
_in_hand: ContextVar[list[tuple[Run, Mapping[str, Plot], float]]] = ContextVar("figures_in_hand")
_one_at_a_time = threading.RLock()  # A page asks for all its pictures at once, and one computation serves them.


def undrawn_figures(run: Run, plots: Mapping[str, Plot], computing_s: float) -> list[RunFigure]:
    """The rows to store with the run's numbers. The plots go to the `drawing_afterwards` that is open."""
    _in_hand.get([]).append((run, plots, computing_s))
    return [
        RunFigure(run=run, name=name, title=plot.title, caption=plot.caption, width_in=plot.size_in[0])
        for name, plot in plots.items()
    ]


@contextmanager
def drawing_afterwards(*, only_if_needed: bool = False) -> Iterator[None]:
    """Draw the figures of the runs that succeed inside. `only_if_needed` leaves those that can well be drawn later."""
    held: list[tuple[Run, Mapping[str, Plot], float]] = []
    token = _in_hand.set(held)
    try:
        yield
    finally:
        _in_hand.reset(token)
    for run, plots, computing_s in held:
        if not only_if_needed or computing_s > MOST_RECOMPUTING_S or not _is_built_in(run.method):
            _draw(run, plots)


def _is_built_in(method_name: str) -> bool:
    """Another package can be removed on any day, and its method may not repeat its numbers."""
    return all(claim.dist and claim.dist.name == PACKAGE for claim in registry.plugins()[method_name].claims)


def _software(method_name: str) -> str:
    """Changes when whatever stood in a figure's way may have gone."""
    method = registry.find_method(method_name)
    installed = (method.version, software_versions(method_name)) if method else None
    return hashlib.sha256(repr(installed).encode()).hexdigest()


def _missing(run: Run) -> QuerySet[RunFigure]:
    return run.figures.filter(png=None).exclude(tried_with=_software(run.method), problem__gt="")


def viewable_figures(run: Run) -> QuerySet[RunFigure]:
    """All but those that the installed software is known not to draw, which the run's warnings name."""
    figures = run.figures.defer("png")
    if not run.figures.exclude(problem="").exists():
        return figures
    return figures.exclude(tried_with=_software(run.method), problem__gt="")


def draw_missing(run: Run) -> dict[str, bytes | str]:
    """Draw and keep what the run lacks. By name, the picture, or why there is none."""
    with _one_at_a_time:
        return _draw(run, _plots_again(run)) if _missing(run).exists() else {}


@receiver(picture_wanted, sender=RunFigure)
def _draw_wanted(figure: RunFigure, **_: Any) -> None:
    outcome = draw_missing(figure.run).get(figure.name)
    if outcome is None:  # Another has drawn it, or has found that it cannot be.
        png, problem = RunFigure.objects.values_list("png", "problem").get(pk=figure.pk)
        outcome = problem if png is None else bytes(png)
    figure.png, figure.problem = (b"", outcome) if isinstance(outcome, str) else (outcome, "")


# In English, like every warning.
def _plots_again(run: Run) -> Mapping[str, Plot] | str:
    """Or why no figure of today's would belong to the run."""
    if (method := registry.find_method(run.method)) is None:
        return f"the method {run.method} is no longer installed, or fails to load."
    try:
        result = computed_again(run, method)
    except Exception as error:
        if is_busy(error):
            raise
        return f"the method now fails on the run's input: {error_text(error)}"
    if not any(table_differences(run, result)):  # The words of a warning or a headline may have changed.
        return result.figures
    changed = f"version {method.version} of the method" if method.version != run.method_version else "the method"
    return f"{changed} does not give this run's numbers again. Recompute the run to get a figure."


def _draw(run: Run, plots: Mapping[str, Plot] | str) -> dict[str, bytes | str]:
    # A run's other attempt has a result of its own.
    figures = list(_missing(run).filter(run__attempts=run.attempts))
    outcomes = {f.name: plots if isinstance(plots, str) else _picture(plots.get(f.name)) for f in figures}
    if outcomes:
        with unless_busy():  # A page shows the picture all the same, and it is drawn again.
            _keep(run, outcomes)
    return outcomes


# In English, like every warning.
def _picture(plot: Plot | None) -> bytes | str:
    if plot is None:
        return "the method no longer has this figure."
    try:
        with translation.override(None):
            return render_png(plot)
    except (Exception, SystemExit) as error:  # The numbers stand without their picture.
        logger.exception("The figure '%s' failed", plot.title)
        return error_text(error)


# In English, like every warning.
def failure_text(figure: RunFigure) -> str:
    return f"The figure '{figure.title}' could not be drawn: {figure.problem}"


@transaction.atomic
def _keep(run: Run, outcomes: Mapping[str, bytes | str]) -> None:
    row = Run.objects.filter(pk=run.pk)
    if (before := row.select_for_update(no_key=True).values_list("warnings", flat=True).first()) is None:
        return
    for name, outcome in outcomes.items():
        png, problem = (None, storable(outcome)) if isinstance(outcome, str) else (outcome, "")
        run.figures.filter(name=name, png=None).update(png=png, problem=problem, tried_with=_software(run.method))
    failed = [CodedWarning("figure-failed", failure_text(figure)) for figure in run.figures.exclude(problem="")]
    run.warnings = [warning for warning in before if warning["code"] != "figure-failed"] + [*map(asdict, failed)]
    if run.warnings != before:
        row.update(warnings=run.warnings)


def draw_all_missing() -> None:
    """While the methods that computed the runs are still installed."""
    for run_id in list(RunFigure.objects.filter(png=None).order_by("run").values_list("run", flat=True).distinct()):
        if run := Run.objects.filter(pk=run_id).first():
            draw_missing(run)


def untried_figures() -> QuerySet[RunFigure]:
    return RunFigure.objects.filter(tried_with="", png=None, run__finished_at__lt=timezone.now() - _LEFT_TO_ITS_PROCESS)


def draw_next_untried() -> bool:
    """Whether there was a run to draw. It is marked first, so that one which kills its worker does so only once."""
    if not (figure := untried_figures().select_related("run").order_by("-run").first()):
        return False
    if untried_figures().filter(run=figure.run).update(tried_with=_software(figure.run.method)):
        draw_missing(figure.run)
    return True
