"""Who may use each route. It is written apart from the roles' rules, so that a slip in either fails the test.

Letters are roles: Viewer, Technician, Curator, Scientist, Administrator. `-` is someone who is not signed in.
"""

import re

ALL, PUBLIC, NOT_BLIND, NOBODY = "VTCSA", "-VTCSA", "VCSA", ""

# By model: who may view, and who may add, change and delete. This settles the usual admin and API routes.
MODELS = {
    r"reference\..*": (ALL, "CA", "CA", "CA"),
    r"(stocks|workplan)\..*|surveys\.(survey|stratum|gridfield)|quality\.threshold": (ALL, "CSA", "CSA", "CSA"),
    r"surveys\.cruise": (ALL, "TCA", "TCA", "CA"),
    r"surveys\..*|lab\..*": (ALL, "TCA", "TCA", "TCA"),
    r"quality\.finding": (ALL, NOBODY, NOBODY, NOBODY),
    r"core\.(change|importbatch)|analysis\.run|pipelines\.execution|reports\.report": (
        NOT_BLIND,
        NOBODY,
        NOBODY,
        NOBODY,
    ),
    r"analysis\.adoption": (NOT_BLIND, NOBODY, NOBODY, NOBODY),
    r"analysis\.surveysettings": (NOT_BLIND, "SA", NOBODY, NOBODY),
    r"pipelines\.(pipeline|schedule)": (NOT_BLIND, "SA", "SA", "SA"),
    r"transfer\.conflict": ("CA", NOBODY, "CA", NOBODY),
    r"exchange\.upload": ("CA", NOBODY, "CA", NOBODY),
    r"exchange\.(header|value)mapping": ("CA", "CA", "CA", "CA"),
    r"auth\.user": ("A", "A", "A", NOBODY),
}

# By route name, before the models: who may GET, and who may write. A page that only shows treats a POST as a GET.
ROUTES = {
    r"front-page|admin:login|language": (PUBLIC, PUBLIC),
    r"health": (PUBLIC, NOBODY),
    r"admin:(index|password_change|app_list|redirect)": (ALL, ALL),
    r"admin:(jsi18n|password_change_done|autocomplete)": (ALL, NOBODY),
    r"admin:logout": ("-", PUBLIC),  # Someone who is not signed in is led to the front page.
    r"api-(root|schema|docs)": (ALL, NOBODY),
    r"admin:auth_user_password_change": ("A", "A"),
    r"admin:accounts_token_changelist": (ALL, ALL),
    r"admin:accounts_token_revoke": (NOBODY, ALL),
    r"sign-off-standing": (ALL, NOBODY),
    r"signoff:submit|sign-off-submit": (NOBODY, "TCA"),
    r"(signoff:|sign-off-)(validate|lock|reopen)": (NOBODY, "CA"),
    r"admin:core_change_change": (ALL, "TCA"),  # Of a haul: whoever may make a change may see it and revert it.
    r"admin:transfer_send": (NOBODY, "CA"),
    # Files
    r"admin:exchange_(upload|upload_progress|designs)|uploads-list": ("CA", "CA"),
    r"uploads-problems": ("CA", NOBODY),
    r"uploads-resubmit|imports-undo": (NOBODY, "CA"),
    r"admin:core_importbatch_change": (NOT_BLIND, "CA"),
    r"admin:exchange_export": (NOT_BLIND, NOT_BLIND),
    r"imports-file|exports-(list|detail|check)": (NOT_BLIND, NOBODY),
    r"admin:exchange_templates": (ALL, ALL),
    r"templates-detail": (ALL, NOBODY),
    # Analysis
    r"admin:analysis_(methods|launch)": ("CSA", "CSA"),
    r"admin:analysis_run_(change|progress|freshness|compare)": (NOT_BLIND, NOT_BLIND),
    r"admin:analysis_run_delete": ("SA", "SA"),
    r"admin:analysis_run_(cancel|recompute)|runs-(cancel|recompute|replay)": (NOBODY, "CSA"),
    r"admin:analysis_run_publish|runs-publish": (NOBODY, "SA"),
    r"admin:analysis_adopt|runs-(adopt|withdraw)|admin:pipelines_pipeline_approve|pipelines-approve": (NOBODY, "SA"),
    r"admin:analysis_(choice|standards)": (NOT_BLIND, NOT_BLIND),
    r"admin:analysis_standards_form": ("SA", "SA"),
    r"runs-list|executions-list": (NOT_BLIND, "CSA"),
    r"runs-detail": (NOT_BLIND, "SA"),
    r"runs-(table|input|workbook|figure)": (NOT_BLIND, NOBODY),
    # Explore
    r"explore:(start|page)|explore-(list|detail)|admin:explore_savedquestion_changelist": (ALL, NOBODY),
    r"explore:save": (NOBODY, ALL),
    # Pipelines
    r"admin:pipelines_(pipeline_overview|execution_(change|progress))": (NOT_BLIND, NOT_BLIND),
    r"admin:pipelines_step_(add|change)": ("SA", "SA"),
    r"admin:pipelines_(step_arrange|schedule_act|pipeline_upgrade)|schedules-run": (NOBODY, "SA"),
    r"admin:pipelines_execution_(start|cancel)|executions-cancel": (NOBODY, "CSA"),
    # Reports
    r"admin:reports_report_(change|contents|progress|read)": (NOT_BLIND, NOT_BLIND),
    r"admin:reports_report_make": (NOBODY, "CSA"),
    r"admin:reports_report_(text|letterhead)": ("SA", "SA"),
    r"admin:reports_report_remove": (NOBODY, "SA"),
    r"reports-list": (NOT_BLIND, "CSA"),
    r"reports-detail": (NOT_BLIND, "SA"),
    r"reports-(html|docx)": (NOT_BLIND, NOBODY),
    # The work plan
    r"admin:workplan_year": (ALL, ALL),
    r"targets-(achievement|workbook)": (ALL, NOBODY),
    # Quality
    r"admin:quality_(checks|finding_change)": (ALL, ALL),
    r"admin:quality_check|findings-check": (NOBODY, "TCSA"),
    r"admin:quality_finding_decide|findings-(accept|reopen)": (NOBODY, "CA"),
    r"findings-apply": (NOBODY, "TCA"),  # Of a value for a haul.
    # Maps and search
    r"atlas:(search|cruise|species|stored)": (ALL, ALL),
    r"atlas:run": (NOT_BLIND, NOT_BLIND),
    # Laboratory
    r"admin:lab_(worklists|worklist|worklist_next|labels|otolithimage_file)": (ALL, ALL),
    r"admin:lab_(length|specimen)_grid|coast|manual": (ALL, ALL),
    r"deck:sheet": (ALL, ALL),  # Each edit that is saved asks for its record's permission.
    r"deck:start|admin:reference_provisional": ("TCA", "TCA"),
    r"admin:lab_(otolith_read|picture_upload)": ("TCA", "TCA"),
    r"admin:lab_otolith_resolve": ("CSA", "CSA"),
    r"otolith-images-file": (ALL, NOBODY),
}

# The actions of lists, beside deleting, and who is offered each. Django carries out no other.
ACTIONS = {
    r"submit_cruises": "TCA",
    r"(validate|lock|reopen)_cruises|keep_ours|take_theirs|name_or_merge|accept_selected": "CA",
    r"run_method|run_pipeline|recompute_runs|make_reports|copy_to_next_year": "CSA",
    r"compare_runs": NOT_BLIND,
    r"delete_runs": "SA",
    r"lift_pauses": "A",
    r"check_quality": "TCSA",
    r"print_labels|forget_questions": ALL,
}


def look_up(table, name):
    return next((entry for pattern, entry in table.items() if re.fullmatch(pattern, name)), None)


def who_may(name, model, method):
    """None if the tables do not say."""
    if entry := look_up(ROUTES, name):
        return entry[method != "GET"]
    if not (model and (entry := look_up(MODELS, model._meta.label_lower))):
        return None
    view, add, change, delete = entry
    page = name.removeprefix(f"admin:{model._meta.app_label}_{model._meta.model_name}_")
    usual = {
        "changelist": {"GET": view},
        "history": {"GET": view},
        "add": {"GET": add, "POST": add},
        "change": {"GET": view, "POST": change},
        "delete": {"GET": delete, "POST": delete},
        "-list": {"GET": view, "POST": add},
        "-detail": {"GET": view, "PUT": change, "PATCH": change, "DELETE": delete},
    }
    methods = usual.get(page) or usual.get("-" + name.rpartition("-")[2])
    return methods and methods.get(method, NOBODY)
