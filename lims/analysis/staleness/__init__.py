"""Whether a run's input has changed since it was read, and why.

`stale_flags` decides, from the `changed_inputs`. The `watcher` keeps the saved flags current. `explanations` lists the
rows that differ, and `causes` finds who changed them.
"""

from lims.analysis.staleness.stale_flags import fresh_among, is_stale, pass_on, refresh, stale_among, with_sources

__all__ = ["fresh_among", "is_stale", "pass_on", "refresh", "stale_among", "with_sources"]
