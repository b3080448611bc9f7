"""What takes minutes to make is kept outside the tree, until what it was made from changes."""

import hashlib
import os
import shutil
from pathlib import Path

FOLDER = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "survd-box"


def cached(name, inputs, make):
    """The folder that `make` has filled. Inputs are texts, files and folders."""
    folder = FOLDER / f"{name}-{_digest(inputs)}"
    if not folder.exists():
        for outdated in FOLDER.glob(f"{name}-*"):
            shutil.rmtree(outdated)
        (draft := FOLDER / f"{name}-draft").mkdir(parents=True)
        make(draft)
        draft.rename(folder)
    return folder


def _digest(inputs):
    digest = hashlib.sha256()
    for each in inputs:
        if isinstance(each, str):
            digest.update(each.encode())
            continue
        for file in filter(Path.is_file, [each, *sorted(each.rglob("*"))]):
            digest.update(bytes(file.relative_to(each)) + file.read_bytes())
    return digest.hexdigest()[:12]
