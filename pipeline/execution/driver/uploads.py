"""Input files and the user's code, for workers that lack them."""

import pickle
from contextlib import suppress
from pathlib import Path

from homnc_core.errors import InputError
from pipeline.store import inputs
from pipeline.sweep.sweep import Sweep


def pack(digest: str, sweep: Sweep) -> bytes:
    if digest == sweep.code.digest:
        return pickle.dumps(sweep.code)
    path = Path(sweep.inputs[digest])
    with suppress(OSError):
        members = {place: file.read_bytes() for place, file in inputs.members(path).items()}
        if members and inputs.holds(path, digest):
            return pickle.dumps((path.name, members))
    raise InputError(
        f"The input {path} changed or vanished while the sweep ran. Every finished run is safe. "
        "Put the file back, or leave it changed to start new runs, and give the same command again."
    )
