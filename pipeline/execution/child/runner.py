"""The process that generates, solves and checks. Its worker can kill it at any moment."""

import faulthandler
import os
import signal
import sys
import traceback
import warnings
from contextlib import nullcontext, suppress
from copy import deepcopy
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

from homnc_core import parameters
from homnc_core.arrays.exact import from_text
from homnc_core.budget import Budget
from homnc_core.compiled.first_call import before_compiling, prepare_imported
from homnc_core.errors import InputWarning, RefusedError
from homnc_core.formats.rules import loaded
from homnc_core.instance import Instance
from homnc_core.methods import FRACTIONAL
from homnc_core.rules import Rules, rules_id
from homnc_core.solution import Stopped
from homnc_core.solving import solver
from homnc_core.solving.warm_up import warm_up
from pipeline import families, user_frames
from pipeline.execution import usage, versions
from pipeline.execution.child import replaying, rows
from pipeline.execution.child.own_memory import Meter
from pipeline.execution.clock import Clock
from pipeline.execution.messages import MEMORY_SIGNAL, Compiling, Done, Progress, Request
from pipeline.families import Workload
from pipeline.spec import RunSpec
from pipeline.sweep import user_code
from pipeline.sweep.generation import workload
from pipeline.sweep.method_options import replays

_LEFTOVER_BYTES = 2**28


def serve(requests: int, news: int, clock: Clock, modules: str) -> None:
    """Answer requests until the worker hangs up."""
    faulthandler.enable()
    sys.path.append(modules)
    channel = Connection(requests)
    child = _Child(Connection(news), clock, modules)
    signal.signal(MEMORY_SIGNAL, lambda *_: child.budget.interrupt(Stopped.MEMORY))
    working_folder = os.getcwd()
    try:
        while True:
            channel.send(child.answer(channel.recv()))
            with suppress(OSError):
                os.chdir(working_folder)  # A user's function may have left it.
    except (EOFError, ConnectionError):
        return


class _Restart(BaseException):
    """The run has to start again, in a new process."""


@dataclass(frozen=True)
class _Prepared:
    """An instance, kept for the runs that follow. Each of them is charged its time and memory.

    It holds `size` bytes, and making it took up to `peak`.
    """

    key: tuple[str, int]
    workload: Workload
    columns: dict[str, Any]
    seconds: float
    size: int
    peak: int

    def serves(self, spec: RunSpec) -> bool:
        return self.key == (spec.source.identity, spec.seed)

    def lacks_arrivals(self, spec: RunSpec) -> bool:
        logged = not spec.source.function and families.has_log(spec.source.family)
        return logged and self.workload.arrivals is None and _replays(spec)


class _Child:
    def __init__(self, news: Connection, clock: Clock, modules: str) -> None:
        self.budget, self._clock, self._modules = Budget(), clock, modules
        self._news, self._process = news, os.getpid()
        self._cpu_before = 0.0
        self._prepared: _Prepared | None = None
        self._warm: set[tuple[Any, ...]] = set()
        self._meter = Meter()
        self._floor = self._meter.bare

    def answer(self, request: Request) -> Done | None:
        """Return None to be replaced, as when memory from compiling or from earlier runs would count here."""
        spec = request.spec
        if self._prepared and not self._prepared.serves(spec):
            self._forget()
        if self._bloated(spec.limits.memory):
            return None
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            try:
                with nullcontext() if request.last_try else before_compiling(self._compile):
                    columns = self._attempt(request)
            except _Restart:
                return None
        if self._process != os.getpid():  # A user's function forked, and both sides returned.
            os._exit(0)
        for warning in caught:
            print(f"{warning.category.__name__}: {warning.message}", file=sys.__stderr__)
        said = (str(warning.message) for warning in caught if issubclass(warning.category, InputWarning))
        return Done(columns, tuple(dict.fromkeys(said)), usage.has_children())

    def _compile(self) -> None:
        self._news.send(Compiling())
        prepare_imported()
        raise _Restart  # A new process loads the kernels from disk, without the compiler's memory.

    def _forget(self) -> None:
        if self._prepared:
            self._meter.freed(self._prepared.size)
        self._prepared = None

    def _bloated(self, limit: int | None) -> bool:
        if not self._warm:
            return False
        room = _LEFTOVER_BYTES if limit is None else min(_LEFTOVER_BYTES, abs(limit - self._floor) // 4)
        return self._meter.resident() - (self._prepared.size if self._prepared else 0) > self._floor + room

    def _attempt(self, request: Request) -> dict[str, Any]:
        columns: dict[str, Any] = {}
        try:
            self._warm_up(request)
            if self._prepared and self._prepared.lacks_arrivals(request.spec):
                self._forget()
            self._meter.mark()
            self.budget, self._cpu_before = Budget(clock=self._clock.now), usage.cpu_seconds()
            # The files may have changed since the worker started, so the child names its own code.
            self._tell(versions.code(request.spec, request.user_digest), self._clock.now())
            try:
                rules = _rules(request)
                prepared = self._prepare(request, rules)
                if prepared.workload.instance._data.extended:
                    self._warm_up_extensions(request, prepared)
                columns |= self._solve(request, prepared, rules)
            finally:
                columns["cpu_seconds"] = usage.cpu_seconds() - self._cpu_before
                size, peak = (self._prepared.size, self._prepared.peak) if self._prepared else (0, 0)
                columns["own_memory"] = max(peak, size + self._meter.growth())
        except _Restart:
            raise
        except BaseException as error:  # A user's function may even call sys.exit.
            told = user_frames.traceback(error) or traceback.format_exc()
            print(told.replace(os.path.join(self._modules, ""), ""), end="", file=sys.__stderr__)
            columns |= rows.failed(error)
        return columns

    def _warm_up(self, request: Request, extended: bool = False) -> None:
        """Import and compile what the run needs, before its clock starts."""
        source, options = request.spec.source, request.spec.options
        key = source.family, options.method, options.backend, options.certify, extended
        if key not in self._warm:
            before = self._meter.resident()
            for function in request.spec.functions:
                user_code.load(function)
            if not source.function:
                families.defaults(source.family)
            if _replays(request.spec):
                replaying.warm_up(options.method, extended)
            else:
                warm_up(options.method, options.backend, options.certify, extended)
            parameters.measure(Instance.from_arrays([1], [[1]], counts=[[1]]))
            prepare_imported()
            self._floor += max(0, self._meter.resident() - before)
            self._warm.add(key)

    def _warm_up_extensions(self, request: Request, prepared: _Prepared) -> None:
        """Only the instance tells of its gains and sizes. Load their kernels, and set the clocks back."""
        before = usage.cpu_seconds()
        self._warm_up(request, extended=True)
        self._meter.mark()
        self._cpu_before += usage.cpu_seconds() - before
        self._tell({}, self._clock.now() - prepared.seconds)

    def _tell(self, columns: dict[str, Any], start: float) -> None:
        before = self._meter.marked - (self._prepared.size if self._prepared else 0)
        self._news.send(Progress(columns, start, self._cpu_before, self._meter.bare, before))

    def _prepare(self, request: Request, rules: Rules | None) -> _Prepared:
        columns = {"rules_id": rules_id(rules)}
        if self._prepared is None:
            self._prepared = self._generate(request)
            if request.spec.source.function:  # So that reading the results never needs the user's code.
                columns["instance"] = rows.as_json(self._prepared.workload.instance)
        self._tell(columns | self._prepared.columns, self._clock.now() - self._prepared.seconds)
        return self._prepared

    def _generate(self, request: Request) -> _Prepared:
        spec, before, start = request.spec, self._meter.marked, self._clock.now()
        paths = {name: request.paths[name] for name in spec.source.inputs}
        made = workload(spec.source, spec.seed, paths, in_order=_replays(spec))
        instance, generated = made.instance, self._clock.now()
        columns = {"instance_id": instance.instance_id, **vars(parameters.measure(instance))}
        measured = self._clock.now()
        columns |= {"generate_seconds": generated - start, "measure_seconds": measured - generated}
        key, peak = (spec.source.identity, spec.seed), self._meter.growth()
        self._meter.mark()
        return _Prepared(key, made, columns, measured - start, max(0, self._meter.marked - before), peak)

    def _solve(self, request: Request, prepared: _Prepared, rules: Rules | None) -> dict[str, Any]:
        options, limit, before = request.spec.options, request.spec.limits.seconds, self._clock.suspended()
        budget = Budget(None if limit is None else max(0.0, limit - prepared.seconds), self.budget)
        if _replays(request.spec):
            if rules_id(rules):
                raise RefusedError("An online policy does not keep placement rules. Sweep it without them.")
            return replaying.policy_row(prepared.workload, options, budget, request.spec.limits.gap)
        if options.method == FRACTIONAL:
            return rows.fractional(prepared.workload.instance, rules, budget)
        solution = solver.solve_within(
            budget,
            prepared.workload.instance,
            options.method,
            backend=options.backend,
            reductions=options.reductions,
            target=None if options.target is None else from_text(options.target),
            gap=request.spec.limits.gap,
            certify=options.certify,
            seed=options.repeat,
            options=deepcopy(options.keywords),
            rules=rules,
        )
        suspended = self._clock.suspended() - before
        if suspended and solution.stopped == Stopped.TIME and not budget.stopped and not request.last_try:
            raise _Restart  # A back end counted the suspension against the time limit.
        row = rows.solved(prepared.workload.instance, solution, suspended)
        return row | replaying.held_out(prepared.workload, solution)


def _replays(spec: RunSpec) -> bool:
    return replays(spec.options.method, spec.options.keywords)


def _rules(request: Request) -> Rules | None:
    options = request.spec.options
    paths = {name: request.paths[f"rules.{name}"] for name in options.rule_inputs}
    return loaded(Rules(**{**options.rules, **paths})) if options.rules else None
