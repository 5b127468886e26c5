"""Solve one instance.

Ctrl-C stops the search and gives the best allocation so far. A second Ctrl-C gives up at once.
"""

import argparse
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from homnc_core.budget import Budget
from homnc_core.errors import InputError
from homnc_core.formats.disk.files import ending
from homnc_core.formats.options import Options
from homnc_core.methods import BACKENDS, METHODS, REDUCTIONS, changed_options, validate
from homnc_core.rules import LISTS
from homnc_core.solution import Proof, Solution, Stopped
from pipeline.cli.flags import at_least, seconds
from pipeline.cli.live_line import live_line
from pipeline.cli.reading import add_instance, destination, read_instance, score_rows
from pipeline.cli.rules import add_rules, read_rules, rule_rows
from pipeline.cli.starting import do_without_pandas
from pipeline.terminal import number, percentage, print_rows, say

if TYPE_CHECKING:
    from homnc_core import Instance

_INTERRUPTED = 130
# Signals within so many seconds count as one: `timeout` sends one to the process, and one to its group.
_SAME_INTERRUPT = 0.1
# After fewer seconds of search, it is not worth compiling more to finish an allocation.
_WORTH_KEEPING = 1.0
_NO_TARGET = "none"
_SHOWN_CACHES, _SHOWN_CONTENTS = 20, 8


def arguments(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    add = parser.add_argument
    add("--method", default="auto", metavar="M", help="one of those below, or your own as module.function")
    add("--backend", default="highs", metavar="B", help=f"the MIP solver: {_choices(BACKENDS)}")
    add("--reductions", default="all", metavar="R", help=_choices(REDUCTIONS))
    add(
        "--target", metavar="V", help="decide whether V, such as 5/2, can be reached; none ignores the file's"
    )
    add(
        "--time-limit",
        type=seconds,
        metavar="S",
        help="give the best allocation after S seconds, not counting reading, compiling and the final check",
    )
    add("--gap", metavar="G", help="stop once 1 - value / bound is at most G, as 0.001 or 0.1%%")
    add("--certify", action="store_true", help="attach a certificate that `homnc check` can confirm")
    add("--seed", type=at_least(0), default=0, metavar="N", help="the method's seed (default: 0)")
    add("--threads", type=at_least(1), default=1, metavar="N", help="threads for pricing (default: 1)")
    about = "an option of the method; repeat it"
    add("--option", action="append", default=[], metavar="NAME=VALUE", help=about)
    add("--verbose", action="store_true", help="log stages, values, bounds and times on standard error")
    add("--config-dir", metavar="DIR", help="the folder that holds your own method's module")
    add("--json", action="store_true", help="print the whole solution as one JSON object")
    add(
        "--out",
        metavar="FILE",
        help="write the solution as .json, or the allocation as .csv, .tsv, .parquet or a Hash Code .out",
    )
    add_rules(parser)
    parser.epilog = "methods:\n" + "\n".join(f"  {name:<12}{each.summary}" for name, each in METHODS.items())


def run(args: argparse.Namespace) -> int:
    if args.own_process and args.method in METHODS:
        do_without_pandas()
    from homnc_core.compiled.first_call import before_compiling
    from homnc_core.formats import solutions
    from homnc_core.solving import solver
    from homnc_core.solving.warm_up import warm_up

    target, out = _validated(args)
    options = _method_options(args)
    if args.verbose:
        logging.getLogger("homnc").addHandler(logging.StreamHandler(sys.stderr))
        logging.getLogger("homnc").setLevel(logging.DEBUG)
    rules, instance = read_rules(args), read_instance(args)
    if out is not None:
        solutions.check_names(out, instance._data)
    if args.target == _NO_TARGET:
        instance = type(instance)(replace(instance._data, target=None))
    warm_up(args.method, args.backend, args.certify, instance._data.extended)
    budget = Budget(args.time_limit)
    # What a user's method prints must not end up inside the JSON.
    ours = args.method in METHODS
    compiling = threading.Event()
    with (
        before_compiling(compiling.set) if args.own_process else nullcontext(),
        _stopping(budget, ours, compiling) as interrupted,
        redirect_stdout(sys.stderr),
        live_line(ours and not args.verbose) as listener,
    ):
        solution = solver.solve_within(
            budget,
            instance,
            args.method,
            backend=args.backend,
            reductions=args.reductions,
            target=target,
            gap=args.gap,
            listener=listener,
            certify=args.certify,
            seed=args.seed,
            threads=args.threads,
            options=options,
            rules=rules,
        )
    try:
        if out is not None:
            solutions.write_solution(solution, out)
    finally:
        if args.json:
            print(solutions.dumps(solutions.to_dict(solution)), end="")
        else:
            more = score_rows(args, instance, solution) | rule_rows(instance, solution)
            _print_summary(solution, _out_of_reach(instance), more)
    if args.certify and solution.proof != Proof.CERTIFIED:
        out_of_time = solution.stopped == Stopped.TIME and not interrupted.is_set()
        advice = " Time ran out: certifying counts against the limit too. Raise --time-limit."
        say(f"warning: the solution has no certificate.{advice if out_of_time else ''}")
    elif args.certify and out is not None and not args.json and ending(out) != ".json":
        say(f"warning: {out} holds only the allocation. To keep the certificate, write a .json file.")
    return _INTERRUPTED if interrupted.is_set() else 0


def _validated(args: argparse.Namespace) -> tuple[Fraction | None, Path | None]:
    """Refuse bad options before any time is spent. Return the target and the file to write."""
    from homnc_core.formats import solutions
    from homnc_core.formats.values.number import parse_amount, parse_gap
    from homnc_core.solving import own_method

    validate(args.method, args.backend, args.reductions)
    if args.gap is not None:
        parse_gap(args.gap, "--gap")
    if args.config_dir is not None:
        if not os.path.isdir(args.config_dir):
            raise InputError(f"--config-dir {args.config_dir}: there is no such folder. Check the name.")
        sys.path.append(os.path.abspath(args.config_dir))
    if args.method not in METHODS:
        with redirect_stdout(sys.stderr):
            own_method.find(args.method)
    out = None if args.out is None else destination(args, args.out, *LISTS)
    if out is not None:
        solutions.check_destination(out)
    mark = Options.of(decimal=args.decimal).decimal if "," in (args.target or "") else None
    return None if args.target in (None, _NO_TARGET) else parse_amount(args.target, "--target", mark), out


def _method_options(args: argparse.Namespace) -> dict[str, Any]:
    if not args.option:
        return {}
    from pipeline.sweep.method_options import parse

    options = dict(map(parse, args.option))
    return changed_options(args.method, options, "--option ") if args.method in METHODS else options


@contextmanager
def _stopping(budget: Budget, can_stop: bool, compiling: threading.Event) -> Iterator[threading.Event]:
    """Let the first Ctrl-C call in the budget. The event says whether that happened."""
    interrupted, usual = threading.Event(), signal.getsignal(signal.SIGINT)
    if not can_stop or usual is signal.SIG_IGN or threading.current_thread() is not threading.main_thread():
        yield interrupted
        return

    def give_up(first: float, *_: object) -> None:
        if time.monotonic() - first > _SAME_INTERRUPT:
            signal.signal(signal.SIGINT, usual)
            signal.raise_signal(signal.SIGINT)

    def stop(*_: object) -> None:
        if compiling.is_set() and budget.elapsed < _WORTH_KEEPING:
            os.write(2, b"homnc: interrupted; what is compiled so far is kept\n")
            os._exit(_INTERRUPTED)  # An exception would wait for a thread that compiles, or be lost in LLVM.
        signal.signal(signal.SIGINT, partial(give_up, time.monotonic()))
        interrupted.set()
        budget.interrupt(Stopped.TIME)
        os.write(2, b"homnc: stopping with the best allocation so far; Ctrl-C again gives up\n")

    signal.signal(signal.SIGINT, stop)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, usual)


def _out_of_reach(instance: "Instance") -> str | None:
    """Name the users who can have no hit: a misspelt name among the requests makes one."""
    data = instance._data
    asking = data.profiles.contents.lengths[data.profile] > 0
    (users,) = (asking & (data.links.lengths == 0)).nonzero()
    if not len(users):
        return None
    rest = f" and {len(users) - 1:,} more" if len(users) > 1 else ""
    return f"the user {data.user_names[users[0]].as_py()!r}{rest}, with requests and no link"


def _print_summary(solution: Solution, out_of_reach: str | None, more: dict[str, str]) -> None:
    bound, target = solution.upper_bound, solution.target
    stopped = "" if solution.stopped == Stopped.FINISHED else f" (stopped: {solution.stopped})"
    verb = "answered" if stopped else "finished"
    finisher = "" if solution.finished_by == solution.method else f", {verb} by {solution.finished_by}"
    rows = {
        "status": f"{solution.status}{stopped}",
        "value": number(solution.value),
        "upper bound": None if bound is None else f"{number(bound)}, proof: {solution.proof}",
        "gap": None if solution.gap is None else percentage(solution.gap),
        **more,
        "out of reach": out_of_reach,
        "decision": None if target is None else f"{solution.decision}, for the target {number(target)}",
        "method": solution.method + finisher,
        "seconds": f"{solution.seconds:.3f}",
    }
    print_rows((title, text) for title, text in rows.items() if text is not None)
    print("allocation")
    caches = list(solution.allocation.items())
    print_rows(((f"{cache}:", _listed(held)) for cache, held in caches[:_SHOWN_CACHES]), indent="  ")
    if len(caches) > _SHOWN_CACHES:
        print(f"  and {len(caches) - _SHOWN_CACHES:,} more caches")
    if len(caches) > _SHOWN_CACHES or any(len(held) > _SHOWN_CONTENTS for _, held in caches):
        print("--json and --out give all of it.")
    if solution.stopped == Stopped.TARGET:
        print(f"The search stopped once the target was decided. --target {_NO_TARGET} goes on to the end.")


def _listed(contents: list[str]) -> str:
    rest = len(contents) - _SHOWN_CONTENTS
    return ", ".join(contents[:_SHOWN_CONTENTS]) + (f" and {rest:,} more" if rest > 0 else "")


def _choices(names: tuple[str, ...]) -> str:
    return f"{names[0]} (the default), {', '.join(names[1:])}"
