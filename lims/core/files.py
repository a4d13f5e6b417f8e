"""Writing files so that a full disk leaves no half of one."""

import uuid
from collections.abc import Mapping
from pathlib import Path


def write_whole(contents: Mapping[Path, bytes]) -> None:
    """All are written beside their places first. If one cannot be, the files that were there stay as they are."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            if path.exists() and not path.is_file():  # Such as a pipe, which must not be replaced.
                path.write_bytes(content)
                continue
            drafts[path.resolve()] = draft = path.resolve().with_name(f".{uuid.uuid4().hex}.part")
            draft.write_bytes(content)
        for path, draft in drafts.items():
            if path.exists():
                draft.chmod(path.stat().st_mode)
            draft.replace(path)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
