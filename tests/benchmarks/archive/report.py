"""The figures as a Markdown table, each beside its target. A cell is its text, and whether it meets the target."""

import os
import platform
import re
from pathlib import Path
from statistics import median

NAMES = {"sqlite": "SQLite", "postgresql": "PostgreSQL"}
PAGE_LIMIT_S = 0.2


def _ratio(most):
    def cell(figures):
        ours, other = figures["seconds"], figures["baseline_s"]
        return f"{ours / other:.2f} × ({ours:.2f} s against {other:.2f} s)", ours <= most * other

    return cell


def _import(figures):
    text, met = _ratio(2.5)(figures)
    return f"{text}; {figures['peak_mb']:,.0f} MB", met or figures["database"].startswith("SQLite")


def _pages(figures):
    times = [taken for taken, _queries in figures["views"].values()]
    text = f"{1000 * max(times):.0f} ms (median of {len(times)} pages: {1000 * median(times):.0f} ms)"
    return text, max(times) <= PAGE_LIMIT_S


def _explore(figures):
    """The question that comes closest to its limit."""
    ours, bare = max(figures["questions"].values(), key=lambda pair: pair[0] / (2 * pair[1] + 0.1))
    return f"{ours:.2f} s against {bare:.2f} s", ours <= 2 * bare + 0.1


def _bootstrap(figures):
    cases = figures["cases"].values()
    gains, difference = [loop / ours for ours, loop, *_ in cases], max(case[2] for case in cases)
    return f"{min(gains):.0f} to {max(gains):.0f} × as fast", min(gains) >= 10 and difference < 0.01


def _idle(figures):
    """The web server, the worker, the scheduler, and the worker's two processes."""
    sizes = figures["processes_mb"]
    return f"{sum(sizes):,.0f} MB ({' + '.join(f'{size:.0f}' for size in sizes)})", sum(sizes) <= 450


def _alone(figures):
    return f"{figures['seconds']:.1f} s; {figures['peak_mb']:,.0f} MB", True


# By part: the work, its target and its cell. They are measured in this order, and `undo` empties the archive.
TARGETS = {
    "start-up": ("`lims run swept-area` on one cruise, whole process", "1.5 × importing its libraries", _ratio(1.5)),
    "medits": ("`swept-area` on the MEDITS example, to stored numbers", "0.25 × the first release", _ratio(1 / 4)),
    "swept-area": ("The same on the full archive", "0.33 × the first release", _ratio(1 / 3)),
    "pages": ("Slowest page of the full archive", "200 ms", _pages),
    "explore": ("An explore question over a million lengths", "2 × the bare SQL, plus 100 ms", _explore),
    "import": ("Import of the full archive", "2.5 × a bare insert, on PostgreSQL", _import),
    "idle": ("Idle `lims serve` on the full archive", "450 MB", _idle),
}
OTHERS = {
    "length-frequency": ("`length-frequency` on the full archive", "3 × a bare read", _ratio(3)),
    "workers": ("12 runs on two workers", "0.59 × one worker", _ratio(1 / 1.7)),
    "bootstrap": ("Bootstraps of growth and of codend selection", "10 × as fast as scipy, same answers", _bootstrap),
    "undo": ("Undoing the import", "None", _alone),
}
ROWS = TARGETS | OTHERS


def _cell(part, figures):
    if "error" in figures:
        return f"**Failed:** {figures['error']}"
    if "skipped" in figures:
        return f"Not measured: {figures['skipped']}"
    text, met = ROWS[part][2](figures)
    return text if met else f"{text}, **missed**"


def _notes(results):
    for (database, _), figures in results.items():
        for url, (taken, queries) in figures.get("views", {}).items():
            if taken > PAGE_LIMIT_S:
                yield f"- Slow on {NAMES[database]}: `{url}`, {1000 * taken:.0f} ms, {queries} queries"
        for name, (ours, bare) in figures.get("questions", {}).items():
            if ours > 2 * bare + 0.1:
                yield f"- Slow on {NAMES[database]}: {name}, {ours:.2f} s against {bare:.2f} s"


def _hardware(results, options, load):
    described = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", described.read_text()) if described.exists() else None
    memory_gb = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    databases = dict.fromkeys(figures["database"] for figures in results.values() if "database" in figures)
    software = ", ".join([platform.system(), f"Python {platform.python_version()}", *databases])
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {memory_gb:.0f} GB; {software}. "
        f"{'Processor' if options.cpu else 'Wall-clock'} time on {options.cruises} cruises, at a load average of "
        f"{load:.1f} before the start."
    )


def markdown(results, options, load):
    rows = [["Work", "Target", *map(NAMES.get, options.databases)], ["---"] * (2 + len(options.databases))]
    for part, (work, target, _) in ROWS.items():
        found = [results.get((database, part)) for database in options.databases]
        if any(found):
            rows.append([work, target, *(_cell(part, figures) if figures else "" for figures in found)])
    table = (f"| {' | '.join(row)} |" for row in rows)
    return "\n".join([_hardware(results, options, load), "", *table, "", *_notes(results)]).strip()
