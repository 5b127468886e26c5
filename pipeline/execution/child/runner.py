"""The process that generates, solves and checks. Its worker can kill it at any moment."""

import faulthandler
import json
import os
import signal
import sys
import tempfile
import traceback
import warnings
from contextlib import nullcontext, suppress
from copy import deepcopy
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import pyarrow as pa

from homnc_core import io, parameters
from homnc_core.arrays.exact import from_text
from homnc_core.budget import Budget
from homnc_core.compiled.first_call import before_compiling, prepare_imported
from homnc_core.errors import InputError, InputWarning, RefusedError, WrongAnswerError
from homnc_core.formats import solutions
from homnc_core.formats.rules import loaded
from homnc_core.instance import Instance
from homnc_core.methods import FRACTIONAL
from homnc_core.rules import Rules, rules_id
from homnc_core.solution import Solution, Stopped
from homnc_core.solving import solver
from homnc_core.solving.warm_up import warm_up
from pipeline import families, user_frames
from pipeline.execution import usage, versions
from pipeline.execution.child import relaxing, replaying
from pipeline.execution.child.own_memory import Meter
from pipeline.execution.clock import Clock
from pipeline.execution.messages import MEMORY_SIGNAL, Compiling, Done, Progress, Request, RestartNeeded
from pipeline.families import Workload
from pipeline.spec import RunSpec
from pipeline.store import RunStatus
from pipeline.sweep import user_code
from pipeline.sweep.generation import workload
from pipeline.sweep.method_options import replays

_LEFTOVER_BYTES = 2**28
_MESSAGE_LENGTH = 2000
_SOLUTION_COLUMNS = ("status", "stopped", "proof", "value", "upper_bound", "hit_ratio", "decision")


def preload() -> None:
    """Import what every child needs, and compile nothing."""
    pa.array([])  # This imports pandas, where there is one.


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


class _Compiled(BaseException):
    """The kernels are on disk now. A new process loads them, without the compiler's memory."""


class _CutShort(Exception):
    """A back end counted a suspension against the time limit, so the run has to start again."""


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
        self._news, self._memory, self._process = news, usage.Gauge(), os.getpid()
        self._cpu_before = 0.0
        self._prepared: _Prepared | None = None
        self._warm: set[tuple[Any, ...]] = set()
        self._meter = Meter(self._memory)
        self._floor = self._meter.bare

    def answer(self, request: Request) -> Done | RestartNeeded:
        spec = request.spec
        if self._prepared and not self._prepared.serves(spec):
            self._forget()
        if self._bloated(spec.limits.memory):
            return RestartNeeded()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            try:
                with nullcontext() if request.last_try else before_compiling(self._compile):
                    columns = self._attempt(request)
            except (_Compiled, _CutShort):
                return RestartNeeded()
        if self._process != os.getpid():  # A user's function forked, and both sides returned.
            os._exit(0)
        for warning in caught:
            print(f"{warning.category.__name__}: {warning.message}", file=sys.__stderr__)
        said = (str(warning.message) for warning in caught if issubclass(warning.category, InputWarning))
        return Done(columns, tuple(dict.fromkeys(said)), usage.has_children())

    def _compile(self) -> None:
        self._news.send(Compiling())
        prepare_imported()
        raise _Compiled

    def _forget(self) -> None:
        if self._prepared:
            self._meter.freed(self._prepared.size)
        self._prepared = None

    def _bloated(self, limit: int | None) -> bool:
        if not self._warm:
            return False
        room = _LEFTOVER_BYTES if limit is None else min(_LEFTOVER_BYTES, abs(limit - self._floor) // 4)
        return self._memory.resident() - (self._prepared.size if self._prepared else 0) > self._floor + room

    def _attempt(self, request: Request) -> dict[str, Any]:
        columns: dict[str, Any] = {}
        try:
            self._warm_up(request)
            if self._prepared and self._prepared.lacks_arrivals(request.spec):
                self._forget()
            self._meter.mark()
            self.budget, self._cpu_before = Budget(clock=self._clock.now), usage.cpu_seconds()
            self._announce(request)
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
        except (_Compiled, _CutShort):
            raise
        except BaseException as error:  # A user's function may even call sys.exit.
            told = user_frames.traceback(error) or traceback.format_exc()
            print(told.replace(os.path.join(self._modules, ""), ""), end="", file=sys.__stderr__)
            columns |= _failure(error)
        return columns

    def _warm_up(self, request: Request, extended: bool = False) -> None:
        """Import and compile what the run needs, before its clock starts."""
        source, options = request.spec.source, request.spec.options
        key = source.family, options.method, options.backend, options.certify, extended
        if key not in self._warm:
            before = self._memory.resident()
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
            self._floor += max(0, self._memory.resident() - before)
            self._warm.add(key)

    def _warm_up_extensions(self, request: Request, prepared: _Prepared) -> None:
        """Only the instance tells of its gains and sizes. Load their kernels, and set the clocks back."""
        before = usage.cpu_seconds()
        self._warm_up(request, extended=True)
        self._meter.mark()
        self._cpu_before += usage.cpu_seconds() - before
        self._tell({}, self._clock.now() - prepared.seconds)

    def _announce(self, request: Request) -> None:
        # The files may have changed since the worker started, so the child names its own code.
        fingerprint = versions.fingerprint(request.user_digest if request.spec.functions else None)
        columns = {"code_version": versions.CODE_VERSION, "fingerprint": fingerprint}
        self._tell(columns, self._clock.now())

    def _tell(self, columns: dict[str, Any], start: float) -> None:
        before = self._meter.marked - (self._prepared.size if self._prepared else 0)
        self._news.send(Progress(columns, start, self._cpu_before, self._meter.bare, before))

    def _prepare(self, request: Request, rules: Rules | None) -> _Prepared:
        columns = {"rules_id": rules_id(rules)}
        if self._prepared is None:
            self._prepared = self._generate(request)
            if request.spec.source.function:  # So that reading the results never needs the user's code.
                columns["instance"] = _as_json(self._prepared.workload.instance)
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
            return relaxing.relaxed_row(prepared.workload.instance, rules, budget)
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
        row = _result(solution) | replaying.held_out(prepared.workload, solution)
        row["empty_share"] = _empty_share(prepared.workload.instance, solution)
        if not suspended:
            return row
        if solution.stopped == Stopped.TIME and not budget.stopped and not request.last_try:
            raise _CutShort
        return row | _without_suspension(solution, suspended)


def _replays(spec: RunSpec) -> bool:
    return replays(spec.options.method, spec.options.keywords)


def _rules(request: Request) -> Rules | None:
    options = request.spec.options
    paths = {name: request.paths[f"rules.{name}"] for name in options.rule_inputs}
    return loaded(Rules(**{**options.rules, **paths})) if options.rules else None


def _empty_share(instance: Instance, solution: Solution) -> float | None:
    """Return the share of the places that could hold a content and do not. With sizes there are no places."""
    data = instance._data
    places = [min(capacity, len(data.content_names)) for capacity in data.capacity.tolist()]
    held = map(len, solution.allocation.values())
    empty = (max(0, room - copies) for room, copies in zip(places, held, strict=True))
    return sum(empty) / sum(places) if data.size is None and any(places) else None


def _result(solution: Solution) -> dict[str, Any]:
    saved = solutions.to_dict(solution)
    return {
        **{name: saved[name] for name in _SOLUTION_COLUMNS},
        **vars(solution._statistics),
        "stage_seconds": json.dumps(by_stage) if (by_stage := solution._statistics.stage_seconds) else None,
        "gap": solution.gap,
        "mean_gain": solution.mean_gain,
        "finished_by": solution.finished_by,
        "seconds": solution.seconds,
        "solution": json.dumps(saved, separators=(",", ":")),
    }


def _without_suspension(solution: Solution, suspended: float) -> dict[str, Any]:
    """Correct the run's time. Nothing tells which of its stages the suspension fell in."""
    stages = dict.fromkeys(name for name in vars(solution._statistics) if name.endswith("_seconds"))
    message = f"Suspended for {suspended:.0f} s, which its times leave out."
    return stages | {"seconds": max(0.0, solution.seconds - suspended), "message": message}


def _failure(error: BaseException) -> dict[str, Any]:
    ours = isinstance(error, InputError | RefusedError | WrongAnswerError)
    message = f"{error}{user_frames.place(error)}" if ours else user_frames.summary(error)
    columns = {"message": message[:_MESSAGE_LENGTH].encode(errors="backslashreplace").decode()}
    if isinstance(error, MemoryError):
        return columns | {"status": RunStatus.MEMOUT, "stopped": Stopped.MEMORY}
    if isinstance(error, RefusedError):
        return columns | {"status": RunStatus.REFUSED}
    return columns | {"status": RunStatus.WRONG if isinstance(error, WrongAnswerError) else RunStatus.ERROR}


def _as_json(instance: Instance) -> str:
    with tempfile.TemporaryDirectory(prefix="homnc-") as scratch:
        path = Path(scratch, "instance.json")
        io.write(instance, path)
        return path.read_text("utf-8")
