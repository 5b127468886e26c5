"""The `homnc` command.

Each command is a module here with a docstring, `arguments(parser)` and `run(args) -> int`. Only the
chosen one is imported, and it imports what is slow inside `run`, so that `--help` is instant.
"""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from homnc_core.errors import InputError, InputWarning, RefusedError, WrongAnswerError, suggestion
from pipeline import terminal, user_frames
from pipeline.cli.starting import spare_the_collector
from pipeline.terminal import say

COMMANDS = {
    "run": "run a sweep, or the part of it that is not done yet",
    "plan": "show a sweep's axes and how many runs are done; run nothing",
    "status": "count a sweep's runs by status",
    "runs": "list a sweep's runs with their ids, by status or setting",
    "collect": "bring a sweep's runs.parquet up to date",
    "show": "print one run; write its instance, solution and log",
    "report": "write report.html, with figures and tables for a paper",
    "plot": "draw one column against one setting, as a figure for a paper",
    "release": "freeze a sweep as a benchmark release",
    "verify": "check a release's checksums, solutions and certificates",
    "unpack": "write all instances of a release as JSON files",
    "score": "score any solver's allocations against a release",
    "generate": "write one instance of a family",
    "inspect": "print an instance's parameters, and what each reduction leaves",
    "solve": "solve one instance",
    "check": "check a solution and its certificate",
    "diff": "compare two placements, and list the copies to add and remove",
    "explain": "say what an allocation does, and draw it",
    "export": "write the integer program as MPS or LP",
    "compile": "compile the solver now, so that no solve has to",
    "completion": "print the code that lets a shell complete with Tab",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 when done, 1 when a run or a check failed, and 2 for bad input or usage."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name must not crash a terminal that cannot show it.
        sys.stdout.reconfigure(errors="backslashreplace")
    if "_ARGCOMPLETE" in os.environ:
        import_module(f"{__name__}.completion").complete(os.environ.get("COMP_LINE", ""))
    with showing_warnings():
        try:
            return _dispatch(words, own_process=argv is None)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except KeyboardInterrupt:
            say("interrupted")
            return 130
        except Exception as error:
            # A user's code may call homnc, so even our own errors can come through their frames.
            if told := user_frames.traceback(error):
                say(f"error: Your code raised an exception.\n{told.rstrip()}")
            elif isinstance(error, InputError | RefusedError | WrongAnswerError):
                say(f"error: {error}")
            else:
                raise
            return 2 if isinstance(error, InputError) else 1


def require_posix() -> None:
    """Refuse to write a results folder where there are no file locks, signals and forks, as on Windows."""
    try:
        import_module("fcntl")
    except ImportError:
        raise InputError(
            "Sweeps need Linux, macOS or WSL. Here, solve, check, generate, explain, report and plot work."
        ) from None


@contextmanager
def showing_warnings() -> Iterator[None]:
    def show(message: object, *_: object, **__: object) -> None:
        if str(message) not in terminal.shown_warnings:
            terminal.shown_warnings.add(str(message))
            say(f"warning: {message}")

    terminal.shown_warnings.clear()
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = show
        yield


def _dispatch(words: list[str], own_process: bool) -> int:
    if not words or words[0].startswith("-"):
        overview = _overview()
        if overview.parse_known_args(words)[0].version:
            print("homnc", import_module("importlib.metadata").version("homnc"))
            return 0
        overview.parse_args(words)
        overview.print_help(sys.stderr)
        return 2
    name, *rest = words
    if name not in COMMANDS:
        raise InputError(f"There is no command {name!r}. {suggestion(name, COMMANDS)}")
    command = import_module(f"{__name__}.{name}")
    parser = argparse.ArgumentParser(
        f"homnc {name}",
        description=command.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    command.arguments(parser)
    parser.set_defaults(own_process=own_process)
    args = parser.parse_intermixed_args(rest)
    if "instance" in args:  # The commands for one instance are often short.
        spare_the_collector()
    return int(command.run(args))


def _overview() -> argparse.ArgumentParser:
    listing = "\n".join(f"  {name:<12}{summary}" for name, summary in COMMANDS.items())
    parser = argparse.ArgumentParser(
        "homnc",
        usage="homnc COMMAND ...",
        description=f"Optimal cache placement (HomNC), and experiments on it.\n\ncommands:\n{listing}",
        epilog="`homnc COMMAND --help` says more. To begin: homnc run experiment=quickstart",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    return parser
