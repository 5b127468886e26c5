"""What a `family.path` stands for."""

import glob
import os

from homnc_core.errors import InputError
from homnc_core.formats.messages import warn
from pipeline.setting_types import as_typed


def matches(pattern: str) -> list[str]:
    """Return the files or folders that a path, a glob or a release's folder stands for."""
    path = os.path.expanduser(pattern)
    if os.path.isfile(os.path.join(path, "release.json")):
        path, solutions = (os.path.join(glob.escape(path), name, "*") for name in ("instances", "solutions"))
        if (lacking := len(glob.glob(solutions)) - len(glob.glob(path))) > 0:
            warn(
                f"{pattern} holds {lacking:,} of its instances only as their settings, so they are left out. "
                "`homnc unpack` writes them all."
            )
    elif os.path.exists(path):
        return [path]
    if found := set(glob.glob(path, recursive=True)):
        # The positions beside an instance are part of it.
        return sorted(found - {f"{each}.positions" for each in found})
    raise InputError(
        f"family.path={as_typed(pattern)}: no file or folder matches. "
        "A relative path starts from the current folder."
    )
