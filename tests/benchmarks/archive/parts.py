"""Runs one part in this process, and prints its figures as JSON."""

import json
import sys
from importlib import import_module

import django

PARTS = {
    "import": ("importing", "import_archive"),
    "undo": ("importing", "undo_archive"),
    "start-up": ("start_up", "one_cruise"),
    "length-frequency": ("runs", "length_frequency"),
    "bootstrap": ("runs", "bootstrap"),
    "workers": ("workers", "batch"),
    "pages": ("pages", "all_pages"),
    "idle": ("idle", "idle_server"),
    "explore": ("questions", "all_questions"),
}

if __name__ == "__main__":
    module, function = PARTS[sys.argv[1]]
    django.setup()
    print(json.dumps(getattr(import_module(f"tests.benchmarks.archive.{module}"), function)(*sys.argv[2:])))
