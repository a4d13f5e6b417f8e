"""Whether a run's input has changed since it was read, and why.

`checking` decides, by `rereading` the input. `watching` keeps the saved flags current. `explaining` lists the rows that
differ, and `causes` finds who changed them.
"""

from lims.analysis.staleness.checking import fresh_among, is_stale, pass_on, refresh, stale_among, with_sources

__all__ = ["fresh_among", "is_stale", "pass_on", "refresh", "stale_among", "with_sources"]
