"""Finds interface text that is not marked for translation.

To list it for some files or folders:  python -m tests.support.unmarked PATH...
"""

import ast
import re
import sys
from pathlib import Path

MARKERS = {"_", "gettext", "gettext_lazy", "gettext_noop", "ngettext", "ngettext_lazy", "pgettext", "pgettext_lazy"}
# What programmers and operators read stays in English: logs, crashes, SQL, the API's schema and commands' help.
NOT_FOR_USERS = re.compile(
    r"(logger\.\w+|re\.\w+|\w+\.(execute|executemany|executescript|add_argument)|extend_schema\w*|OpenApi\w+"
    r"|TypeError|RuntimeError|NotImplementedError|AssertionError|ImproperlyConfigured)"
)
ENGLISH_ON_PURPOSE = "# In English"
SQL = re.compile(r"\b(SELECT|INSERT|UPDATE|DELETE|PRAGMA|COPY|SET|ANALYZE|VALUES|FOR KEY)\b")
PROSE = re.compile(r"(?<![\w./=-])[A-Za-z][a-z']*,? [a-z]{2,}(?![\w(=/-])|^[A-Z][a-z]{2,}\b(?![-_/])")
WORDS = re.compile(r"(?<![\w&])[A-Za-z][a-z]{2,}")
TAG = re.compile(r"<[^>]*>")


def _exempt(node, lines, for_api):
    if isinstance(node, ast.stmt) and ENGLISH_ON_PURPOSE in lines[node.lineno - 1] + lines[node.lineno - 2]:
        return True
    if isinstance(node, ast.Call):
        called = ast.unparse(node.func)
        return called in MARKERS or NOT_FOR_USERS.fullmatch(called)
    if isinstance(node, ast.keyword):
        return for_api and node.arg == "help_text"
    if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "permissions":  # No page shows their names.
        return True
    return isinstance(node, ast.Assert) or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))


def _prose(node):
    """The node's own text, if that reads like words."""
    text = ""
    if isinstance(node, ast.JoinedStr):
        parts = [part.value if isinstance(part, ast.Constant) else None for part in node.values]
        if WORDS.search(TAG.sub("", "".join(filter(None, parts)))):
            text = "".join(part or "it" for part in parts)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str) and not node.value.isidentifier():
        text = node.value
    return text if PROSE.search(TAG.sub("", text)) and not SQL.search(text) else ""


def in_python(source):
    lines, for_api = source.splitlines(), "rest_framework" in source

    def walk(node):
        if _exempt(node, lines, for_api):
            return
        if text := _prose(node):
            yield node.lineno, text
        types = (getattr(node, "annotation", None), getattr(node, "returns", None))
        for child in ast.iter_child_nodes(node):
            if child not in types and not (isinstance(node, ast.JoinedStr) and isinstance(child, ast.Constant)):
                yield from walk(child)

    return list(walk(ast.parse(source)))


def in_template(source):
    def blank(pattern, text):
        return re.sub(pattern, lambda found: "\n" * found[0].count("\n") + " ", text, flags=re.DOTALL)

    text = blank(r"{% (blocktranslate|comment)\b.*?{% end\1 %}|{% block \w*class %}.*?{% endblock", source)
    text = blank(r"{%.*?%}|(?<= )%}|{{.*?}}|{#.*?#}|<(script|style|code)\b.*?</\1>", text)
    shown = re.compile(r'\b(?:title|alt|placeholder|aria-label)="([^"]*)"|type="submit"[^>]*\bvalue="([^"]* [^"]*)"')
    found = [(text.count("\n", 0, m.start()) + 1, m[1] or m[2] or "") for m in shown.finditer(text)]
    found += enumerate(blank(TAG.pattern, text).splitlines(), start=1)
    return [(line, words.strip()) for line, words in found if WORDS.search(words)]


def in_files(*paths):
    files = [file for path in paths for file in ([path] if path.is_file() else sorted(path.rglob("*")))]
    readers = {".py": in_python, ".html": in_template}
    return [
        f"{file}:{line}: {text[:70]}"
        for file in files
        if file.suffix in readers and not {"migrations", "management"} & set(file.parts)
        for line, text in readers[file.suffix](file.read_text(encoding="utf-8"))
    ]


if __name__ == "__main__":
    print("\n".join(in_files(*map(Path, sys.argv[1:]))))
