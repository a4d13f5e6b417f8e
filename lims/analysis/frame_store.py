"""The stored inputs and tables of runs. Runs share a frame where the content is the same."""

import pandas as pd
from django.db import transaction

from lims.analysis import frames
from lims.analysis.models import Run, StoredFrame


def keep_frame(frame: pd.DataFrame) -> str:
    """Store a frame, unless one with its content is stored, and return its digest."""
    digest = frames.digest_of(frame)
    if not StoredFrame.objects.filter(pk=digest).exists():
        StoredFrame.objects.bulk_create([StoredFrame(digest, frames.to_parquet(frame))], ignore_conflicts=True)
    return digest


def prune_frames() -> None:
    """Drop the stored frames that no run uses. A running run may be about to, so then they wait for the next sweep."""
    unused = StoredFrame.objects.filter(inputs=None, tables=None).only("pk")
    if unused.exists():
        with transaction.atomic():
            if not Run.objects.filter(status=Run.Status.RUNNING).exists():
                unused.delete()
