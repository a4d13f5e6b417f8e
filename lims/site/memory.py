"""A process that waits should not keep the memory of its largest piece of work."""

import pyarrow as pa


def release_memory(**_signal: object) -> None:
    """Return what is free to the system. Arrow's system pool does so for all that the C library has allocated."""
    for pool in (pa.default_memory_pool(), pa.system_memory_pool()):
        pool.release_unused()
