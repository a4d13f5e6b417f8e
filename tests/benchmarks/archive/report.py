"""The figures as a Markdown table, each beside its target."""

import os
import platform
import re
from pathlib import Path
from statistics import median

NAMES = {"sqlite": "SQLite", "postgresql": "PostgreSQL", "": "none"}
PAGE_LIMIT_S = 0.3


def _import(figures):
    ratio = figures["seconds"] / figures["baseline_s"]
    yield "Import", "≤ 3 × bare insert; ≤ 1,000 MB", _beside(figures), ratio <= 3 and figures["peak_mb"] <= 1000


def _run(method):
    def rows(figures):
        met = figures["seconds"] <= max(3 * figures["baseline_s"], 2)
        yield f"`{method}`", "≤ 3 × bare read, or 2 s", _beside(figures), met

    return rows


def _beside(figures):
    ours, bare = figures["seconds"], figures["baseline_s"]
    return f"{ours:.2f} s against {bare:.2f} s: {ours / bare:.1f} ×; {figures['peak_mb']:,.0f} MB"


def _medits(figures):
    for method, taken in (("swept-area", figures["seconds"]), ("length-frequency", figures["lengths_s"])):
        yield f"MEDITS, `{method}`", "≤ 2 s", f"{taken:.2f} s; {figures['peak_mb']:,.0f} MB", taken <= 2


def _bootstrap(figures):
    for name, (ours, loop, difference, unit) in figures["cases"].items():
        result = f"{ours:.3f} s against {loop:.2f} s: {loop / ours:.1f} ×; within {difference:.0e} {unit}"
        yield f"Bootstrap of {name}", "≥ 10 × scipy, same answers", result, loop / ours >= 10 and difference < 0.01


def _pages(figures):
    for group, views in figures["groups"].items():
        times, queries = zip(*views.values(), strict=True)
        result = f"{1000 * max(times):.0f} ms, {max(queries)} queries"
        if len(views) > 1:
            result = f"median of {len(views)} pages {1000 * median(times):.0f} ms; at most {result}"
        yield group, "≤ 300 ms", f"{result}; {figures['peak_mb']:,.0f} MB", max(times) <= PAGE_LIMIT_S


def _explore(figures):
    for name, (ours, bare) in figures["questions"].items():
        result = f"{ours:.2f} s against {bare:.2f} s: {ours / bare:.1f} ×"
        yield f"Explore: {name}", "≤ 2 × bare SQL, plus 100 ms", result, ours <= 2 * bare + 0.1


def _workers(figures):
    one, two = figures["baseline_s"], figures["seconds"]
    result = f"{two:.1f} s against {one:.1f} s: {one / two:.2f} ×"
    yield f"{figures['runs']} runs on two workers", "≥ 1.7 × one worker", result, one / two >= 1.7


def _undo(figures):
    yield "Undoing the import", "none", f"{figures['seconds']:.2f} s; {figures['peak_mb']:,.0f} MB", None


ROWS = {
    "generate": lambda figures: (),
    "import": _import,
    "swept-area": _run("swept-area"),
    "length-frequency": _run("length-frequency"),
    "medits": _medits,
    "bootstrap": _bootstrap,
    "pages": _pages,
    "explore": _explore,
    "workers": _workers,
    "undo": _undo,
}


def _rows(results):
    for (database, size, part), figures in sorted(results.items(), key=lambda item: list(ROWS).index(item[0][2])):
        rows = [(part, "", f"failed: {figures['error']}", False)] if "error" in figures else ROWS[part](figures)
        yield from ((work, NAMES[database], size, *rest) for work, *rest in rows)
    for (database, size, part), full in results.items():
        tenth = results.get((database, "tenth", part), {})
        if size == "full" and "peak_mb" in full and "peak_mb" in tenth:
            time, memory = (full[name] / tenth[name] for name in ("seconds", "peak_mb"))
            result = f"{time:.1f} × the time, {memory:.1f} × the memory"
            yield f"Ten times the data: {part}", NAMES[database], "both", "≤ 12 ×", result, max(time, memory) <= 12


def _slow_pages(results):
    for (database, size, _), figures in results.items():
        for views in figures.get("groups", {}).values():
            for url, (taken, _) in views.items():
                if taken > PAGE_LIMIT_S:
                    yield f"- Over 300 ms on {NAMES[database]}, {size}: `{url}`, {1000 * taken:.0f} ms"


def _hardware(results, options, load):
    described = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", described.read_text()) if described.exists() else None
    memory_gb = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    databases = dict.fromkeys(figures["database"] for figures in results.values() if "database" in figures)
    software = ", ".join([platform.system(), f"Python {platform.python_version()}", *databases])
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {memory_gb:.0f} GB; {software}. "
        f"{'Processor' if options.cpu else 'Wall-clock'} time, at a load average of {load:.1f} before the start."
    )


def markdown(results, options, load):
    lines = [_hardware(results, options, load), "", "| Work | Database | Size | Target | Result | Met |"]
    lines.append("|---" * 6 + "|")
    for *cells, met in _rows(results):
        lines.append(f"| {' | '.join(cells)} | {({True: 'yes', False: '**no**', None: ''})[met]} |")
    notes = list(_slow_pages(results))
    if "medits" in options.parts and not options.medits.is_dir():
        notes.append("- MEDITS was not measured: give its folder with `--medits`.")
    return "\n".join([*lines, "", *notes]).strip()
