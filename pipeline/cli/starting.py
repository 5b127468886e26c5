"""Starting and ending quickly, for the commands that often have under a second of work."""

import atexit
import gc
import sys


def spare_the_collector(allocations_per_collection: int = 200_000) -> None:
    """Imports make a million objects that never die, and looking through them costs a third of the time."""
    gc.set_threshold(allocations_per_collection)
    atexit.register(gc.freeze)


def do_without_pandas() -> None:
    """pyarrow imports pandas where it is installed, only to ask whether a list is a Series.

    This is for a process that runs one command and no code of a user's.
    """
    sys.meta_path.insert(0, _NoPandas())


class _NoPandas:
    def find_spec(self, name: str, *_: object, **__: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("This command does without pandas.", name=name)
