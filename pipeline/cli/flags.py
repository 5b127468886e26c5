"""The kinds of flag that several commands share."""

import argparse
from collections.abc import Callable, Iterable
from contextlib import suppress


def add_repeated(
    parser: argparse._ActionsContainer,
    flag: str,
    metavar: str | None,
    about: str,
    choices: Iterable[str] | None = None,
) -> None:
    about = f"{about}; may be repeated"
    parser.add_argument(flag, metavar=metavar, action="append", default=[], choices=choices, help=about)


def add_where(parser: argparse._ActionsContainer) -> None:
    add_repeated(parser, "--where", "KEY=VALUE", "only the runs with this value, or one of VALUE,VALUE")


def at_least(least: int) -> Callable[[str], int]:
    def whole(text: str) -> int:
        if text.isdecimal() and len(text) < 20 and int(text) >= least:
            return int(text)
        raise argparse.ArgumentTypeError(f"{text!r} is not valid. Give a whole number, {least} or more.")

    return whole


def seconds(text: str) -> float:
    with suppress(ValueError):
        if float(text) >= 0:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a time. Give a number of seconds, 0 or more.")
