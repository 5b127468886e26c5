"""The arguments that the commands with overrides share."""

import argparse
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.cli.starting import spare_the_collector
from pipeline.terminal import say

if TYPE_CHECKING:
    from pipeline.sweep.sweep import Sweep

_REASONS = ("failed", "timeout", "memout", "refused", "crashed", "error", "wrong", "stale", "all")


def add_overrides(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("overrides", metavar="OVERRIDE", nargs="*", help="KEY=VALUE, in Hydra's grammar")
    about = "a folder with your own experiment/, family/ and cluster/ configs, and Python modules"
    parser.add_argument("--config-dir", "-cd", metavar="DIR", type=Path, help=about)
    parser.add_argument("--multirun", "-m", action="store_true", help="accepted, and not needed")


def load(args: argparse.Namespace, try_inputs: bool = True) -> "Sweep":
    # A large sweep is millions of objects that stay. Python would walk them again and again, and at exit.
    spare_the_collector(50_000)
    from pipeline.sweep import sweep

    _show_notes()
    return sweep.load(args.overrides, args.config_dir, try_inputs)


@cache
def _show_notes() -> None:
    """Print what the readers say that they took."""
    import logging

    class Printer(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            say(record.getMessage())

    logger = logging.getLogger("homnc")
    logger.addHandler(Printer())
    logger.setLevel(logging.INFO)
    logger.propagate = False


def add_retry(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--retry",
        metavar="WHICH",
        action="extend",
        type=_reasons,
        default=[],
        help=f"also runs that have a row, separated by commas: {', '.join(_REASONS)}. "
        "failed: with no value, or wrong; stale: made by other code",
    )


def _reasons(text: str) -> list[str]:
    for word in text.split(","):
        if word not in _REASONS:
            raise argparse.ArgumentTypeError(f"{word!r} is not one of {', '.join(_REASONS)}")
    return text.split(",")
