from django.contrib import admin
from django.http import FileResponse, Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render

from lims.site.manual.pages import CONTENTS, files, page


def manual(request: HttpRequest, name: str = CONTENTS) -> HttpResponseBase:
    if (file := files().get(name)) is None:
        raise Http404
    if file.suffix in (".py", ".toml"):
        return FileResponse(file.open("rb"), content_type="text/plain; charset=utf-8")
    if file.suffix != ".md":
        return FileResponse(file.open("rb"))
    shown = page(name)
    context = {
        "title": shown.title,
        "html": shown.html,
        "sections": [heading for heading in shown.headings if heading.level == 2],
        "is_contents": name == CONTENTS,
    }
    return render(request, "manual/page.html", admin.site.each_context(request) | context)
