"""A survey's standard settings of each method, and how a run's differ from them."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from django.utils.translation import gettext as _
from pydantic import TypeAdapter

from lims.analysis.adoptions import checked_reason
from lims.analysis.declarations import ParameterInfo, as_text, describe_parameters
from lims.analysis.links import is_link
from lims.analysis.models import Run, SurveySettings
from lims.analysis.names import stored_names
from lims.analysis.parameter_values import resolve
from lims.analysis.pools import whole_pools
from lims.analysis.registry import find_method, get_method
from lims.analysis.scopes import BIOMASS_METHOD
from lims.core.actor import current_actor
from lims.sdk import Estimate, Method, SurveyParameters
from lims.sdk.parameters import InvalidParameters, split_list
from lims.sdk.pooling import PoolingParameters
from lims.sdk.stratified import StratifiedParameters
from lims.surveys.models import Survey

SELECTION = ("survey", "cruise", "year", "species")
"""These say what a run is about, and not how it was made."""
_NOT_SETTINGS = (*SELECTION, "sex", "stratum", "gear", "group_by")
_EFFORT = {*StratifiedParameters.model_fields} - {*SurveyParameters.model_fields} | {"include_invalid"}
_TYPES = {"switch": bool, "integer": int, "number": float}


class Standards:
    """The settings of all surveys, read once."""

    def __init__(self) -> None:
        self.rows: dict[int, dict[str, SurveySettings]] = defaultdict(dict)
        for row in SurveySettings.objects.order_by("pk"):
            self.rows[row.survey_id][row.method] = row

    def own(self, survey_id: int | None, method_name: str) -> dict[str, Any]:
        row = self.rows[survey_id].get(method_name) if survey_id else None
        return dict(row.parameters) if row else {}

    def of(
        self, survey_id: int | None, method_name: str, given: Mapping[str, Any] = {}, usual: Mapping[str, Any] = {}
    ) -> dict[str, Any]:
        """Parameters for a run: those `given`, else the survey's, else the `usual` ones.

        Whatever is raised to the survey's area is raised as its biomass is. A pooled cruise brings its whole pool.
        """
        own = {name: _following(value) for name, value in self.own(survey_id, method_name).items()}
        settings = {**usual, **own, **given}
        method, biomass = find_method(method_name), self.own(survey_id, BIOMASS_METHOD)
        if method and issubclass(method.parameters, PoolingParameters):
            settings = {name: v for name, v in biomass.items() if name == "pool_cruises"} | settings
            if (cruises := settings.get("cruise")) and _is_yes(settings.get("pool_cruises", False)):
                settings["cruise"] = whole_pools(split_list(cruises) if isinstance(cruises, str) else cruises)
        if method and method_name != BIOMASS_METHOD and issubclass(method.parameters, StratifiedParameters):
            weighting = method.parameters.model_fields.get("weighting")
            if settings.get("weighting", weighting and weighting.default) != "sum":
                return {name: v for name, v in biomass.items() if name in _EFFORT} | settings
        return settings

    def differences(self, run: Run, survey_id: int | None, usual: Mapping[str, Any] = {}) -> dict[str, str]:
        """The run's values that are not the survey's, or without a survey the method's defaults."""
        method = find_method(run.method)
        infos = describe_parameters(method.parameters) if method else {}
        standard = self.of(survey_id, run.method, usual=usual)
        if weighting := run.parameters.get("weighting"):  # It decides whether the biomass's settings apply.
            raised = self.of(survey_id, run.method, {"weighting": weighting})
            standard |= {name: value for name, value in raised.items() if name in _EFFORT}
        species = {look["given"]: look["found"]["species"] for look in run.lookups if look["kind"] == "species"}
        found = {}
        for name in sorted({*run.parameters, *standard} - {*SELECTION}):
            default = infos[name].default if name in infos else None
            value = run.parameters.get(name, default)
            value = species.get(as_text(value), value)
            if as_text(value) != as_text(standard.get(name, default)):
                found[name] = as_text(value)
        return found


def _is_yes(value: Any) -> bool:
    try:
        return TypeAdapter(bool).validate_python(value)
    except ValueError:  # The run will be refused for it.
        return False


def survey_of(run: Run) -> int | None:
    """The id of the one survey whose records it read, if there is just one."""
    surveys = {cruise.survey_id for cruise in run.cruises.all()}
    return surveys.pop() if len(surveys) == 1 else None


def _following(value: Any) -> Any:
    """A link to a run leads to its recomputation."""
    if not (isinstance(value, str) and value.startswith("run:")):
        return value
    number, *selectors = value.removeprefix("run:").split(":")
    run = Run.objects.filter(pk=number).first() if number.isdecimal() else None
    return ":".join(["run", str(run.latest().pk), *selectors]) if run else value


def settable(method: Method[Any]) -> dict[str, ParameterInfo]:
    infos = describe_parameters(method.parameters)
    return {name: info for name, info in infos.items() if name not in _NOT_SETTINGS and info.kind != "run"}


def checked_settings(method: Method[Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """As they are kept, or `InvalidParameters`. A required value may be left for a pipeline's step to give."""
    infos, allowed = describe_parameters(method.parameters), settable(method)
    given = {name: value for name, value in given.items() if value is not None}
    if barred := [name for name in given if name in infos and name not in allowed]:
        raise InvalidParameters([(name, _("belongs to one run, and cannot be a survey's setting.")) for name in barred])
    try:
        return resolve(method, given).given
    except InvalidParameters as invalid:
        later = {name for name, info in infos.items() if info.required and name not in given}
        # A rule about several values waits too, where a step gives some of them.
        later |= {""} if any(info.kind == "estimate" for info in infos.values()) else set()
        if faults := [fault for fault in invalid.faults if fault[0] not in later]:
            raise InvalidParameters(faults) from None
    return {name: _typed(infos[name], value) for name, value in given.items()}


def _typed(info: ParameterInfo, value: Any) -> Any:
    if info.shape != "one" or is_link(info, value):
        return value
    if info.kind == "estimate":
        estimate = Estimate.model_validate(value)
        return estimate.value if estimate.se is None else as_text(estimate)
    return TypeAdapter(_TYPES[info.kind]).validate_python(value) if info.kind in _TYPES else value


def set_settings(survey: Survey, method_name: str, given: Mapping[str, Any], reason: str) -> SurveySettings:
    """In place of all its earlier settings of the method. Adopted results stay as they are."""
    method = get_method(method_name)
    settings = checked_settings(method, given)
    for name, info in settable(method).items():
        if info.names == "species" and info.shape == "one" and name in settings:
            settings[name] = stored_names("species", [str(settings[name])])[0]
    return SurveySettings.objects.create(
        survey=survey,
        method=method.name,
        parameters=settings,
        user=current_actor().username,
        reason=checked_reason(reason),
    )
