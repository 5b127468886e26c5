"""HiGHS and CBC. This is the only module that imports python-mip.

Every solve has a fresh model, a named solver, one thread and our own gap: python-mip would follow
$SOLVER_NAME, add up time limits, and call a solution optimal within 1e-4.
"""

import math
import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import cffi
import mip
import numpy as np
from numpy.typing import NDArray

from homnc_core.backends.model import Job, Listener, Report, Solver
from homnc_core.errors import WrongAnswerError
from homnc_core.solution import Stopped

# By HiGHS's model status. A bounded model has no other, unless the solver fails.
_HIGHS_STOPS = {7: Stopped.FINISHED, 13: Stopped.TIME, 18: Stopped.MEMORY}
_HIGHS_INFEASIBLE = (8, 9)
_CBC_SOLVED = (mip.OptimizationStatus.OPTIMAL, mip.OptimizationStatus.FEASIBLE)
_CBC_INFEASIBLE = (mip.OptimizationStatus.INFEASIBLE, mip.OptimizationStatus.INT_INFEASIBLE)
# Cut off, CBC may call its solution optimal, or the model infeasible. So it is believed only if it
# ended within this share of its time limit.
_CBC_BELIEVED_SHARE = 0.75


def load(backend: str) -> Solver:
    """Load a library, and return the function that solves with it."""
    # A finaliser that looks its function up during another cffi call deadlocks, so look it up now.
    if backend == "cbc":
        import mip.cbc

        _ = mip.cbc.cbclib.Cbc_deleteModel
        return _solve_cbc
    with _pinned_highs():
        import mip.highs

    _ = mip.highs.highslib.Highs_destroy, _callback_reader()
    return _solve_highs


@contextmanager
def _pinned_highs() -> Iterator[None]:
    """python-mip would prefer an installed highspy, of any version, and perhaps without the C library."""
    import highsbox

    if "PMIP_HIGHS_LIBRARY" in os.environ:
        yield
        return
    library = {"win32": "bin/highs.dll", "darwin": "lib/libhighs.dylib"}.get(sys.platform, "lib/libhighs.so")
    os.environ["PMIP_HIGHS_LIBRARY"] = os.path.join(highsbox.highs_dist_dir(), library)
    try:
        yield
    finally:
        os.environ.pop("PMIP_HIGHS_LIBRARY", None)


def write(job: Job, path: Path, columns: Sequence[str], rows: Sequence[str]) -> bool:
    """Write MPS or LP, by the path's ending; say if that worked. CBC would lose the sense and digits."""
    load("highs")
    with _highs(job) as (library, handle):
        for column, name in enumerate(columns):
            library.Highs_passColName(handle, column, name.encode())
        for row, name in enumerate(rows):
            library.Highs_passRowName(handle, row, name.encode())
        return library.Highs_writeModel(handle, bytes(path)) != library.kHighsStatusError


@contextmanager
def _highs(job: Job) -> Iterator[tuple[Any, Any]]:
    """Yield the library and the job's model in it, passed as arrays and not a variable at a time."""
    program = mip.Model(sense=mip.MAXIMIZE, solver_name=mip.HIGHS)
    program.verbose = 0
    library, handle = mip.highs.highslib, program.solver._model
    model, matrix = job.model, job.model.matrix
    status = library.Highs_passMip(
        handle,
        *(len(job.cost), len(model.limit), matrix.nnz),
        *(library.kHighsMatrixFormatRowwise, library.kHighsObjSenseMaximize, 0.0),
        *map(_doubles, (job.cost, np.zeros(len(job.cost)), model.upper)),
        *map(_doubles, (np.where(model.equal, model.limit, -np.inf), model.limit)),
        *(_ints(matrix.indptr), _ints(matrix.indices), _doubles(matrix.data), _ints(job.whole)),
    )
    if status == library.kHighsStatusError:
        raise WrongAnswerError("The solver highs rejected the model.")
    try:
        yield library, handle
    finally:
        program.solver._model = None
        library.Highs_destroy(handle)


def _solve_highs(job: Job, seconds: float, listener: Listener | None) -> Report:
    with _highs(job) as (library, handle):
        # python-mip does not pass these on.
        for name, setting in {"mip_rel_gap": 0.0, "mip_abs_gap": job.gap, "time_limit": seconds}.items():
            library.Highs_setDoubleOptionValue(handle, name.encode(), setting)
        library.Highs_setIntOptionValue(handle, b"random_seed", job.seed)
        library.Highs_setIntOptionValue(handle, b"threads", 1)
        # HiGHS fails if other code in this process has used it with more threads.
        library.Highs_resetGlobalScheduler(0)
        if job.start is not None:
            library.Highs_setSolution(handle, _doubles(job.start), *[mip.highs.ffi.NULL] * 3)
        if listener and job.whole.any():
            callback = _progress_callback(len(job.cost), listener)
            library.Highs_setCallback(handle, callback, mip.highs.ffi.NULL)
            library.Highs_startCallback(handle, library.kHighsCallbackMipImprovingSolution)
            library.Highs_startCallback(handle, library.kHighsCallbackMipInterrupt)
        began = time.perf_counter()
        library.Highs_run(handle)
        return _highs_report(job, library, handle, time.perf_counter() - began)


def _highs_report(job: Job, library: Any, handle: Any, seconds: float) -> Report:
    ffi, status = mip.highs.ffi, library.Highs_getModelStatus(handle)
    if status in _HIGHS_INFEASIBLE:
        return Report(None, -math.inf, Stopped.FINISHED, seconds)
    if status not in _HIGHS_STOPS:
        return Report(None, None, Stopped.FINISHED, seconds, failure=f"ended with its status {status}")
    solved, bound, nodes = ffi.new("int*"), ffi.new("double*"), ffi.new("int64_t*")
    library.Highs_getIntInfoValue(handle, b"primal_solution_status", solved)
    x = None
    if solved[0] == library.kHighsSolutionStatusFeasible:
        x = np.zeros(len(job.cost))
        library.Highs_getSolution(handle, _doubles(x), ffi.NULL, ffi.NULL, ffi.NULL)
    if x is None or not job.whole.any():
        return Report(x, None, _HIGHS_STOPS[status], seconds)
    library.Highs_getDoubleInfoValue(handle, b"mip_dual_bound", bound)
    library.Highs_getInt64InfoValue(handle, b"mip_node_count", nodes)
    return Report(x, bound[0], _HIGHS_STOPS[status], seconds, nodes[0] if nodes[0] >= 0 else None)


@cache
def _callback_reader() -> tuple[Any, Any]:
    """Return HiGHS's reader of callback data by name: python-mip declares an outdated layout of it."""
    ffi = cffi.FFI()
    ffi.cdef("const double* Highs_getCallbackDataOutItem(const void*, const char*);")
    library: Any = ffi.dlopen(mip.highs.libfile)
    return library.Highs_getCallbackDataOutItem, library


def _progress_callback(columns: int, listener: Listener) -> Any:
    """Return a callback that reports each better solution and bound, so that a kill loses neither."""
    ffi, read = mip.highs.ffi, _callback_reader()[0]
    reported = math.inf

    def report(kind: int, message: Any, data: Any, reply: Any, extra: Any) -> None:
        nonlocal reported
        data = ffi.cast("void*", data)
        if kind == mip.highs.highslib.kHighsCallbackMipImprovingSolution:
            listener(Report(np.frombuffer(ffi.buffer(read(data, b"mip_solution"), 8 * columns)).copy()))
        elif (bound := read(data, b"mip_dual_bound")[0]) < reported:
            reported = bound
            listener(Report(bound=bound))

    return ffi.callback("HighsCCallbackType", report)


def _doubles(values: NDArray[Any]) -> Any:
    return mip.highs.ffi.from_buffer("double[]", np.ascontiguousarray(values, np.float64))


def _ints(values: NDArray[Any]) -> Any:
    return mip.highs.ffi.from_buffer("int[]", np.ascontiguousarray(values, np.int32))


def _solve_cbc(job: Job, seconds: float, listener: Listener | None) -> Report:
    deadline = time.perf_counter() + seconds
    program = _cbc(job)
    began = time.perf_counter()
    limit = max(deadline - began, 0.01)
    status = program.optimize(max_seconds=limit, relax=not job.whole.any())
    spent = time.perf_counter() - began
    # With any other status, the values and the bound are junk.
    x = np.array([variable.x for variable in program.vars], float) if status in _CBC_SOLVED else None
    if spent >= _CBC_BELIEVED_SHARE * limit:
        return Report(x, None, Stopped.TIME, spent)
    if status is mip.OptimizationStatus.OPTIMAL:
        # CBC calls whatever is within the gap optimal.
        return Report(x, program.objective_value / (1 - job.relative_gap), Stopped.FINISHED, spent)
    if status in _CBC_INFEASIBLE:
        return Report(None, -math.inf, Stopped.FINISHED, spent)
    return Report(x, None, Stopped.FINISHED, spent, failure=f"ended with its status {status.name}")


def _cbc(job: Job) -> mip.Model:
    model, matrix = job.model, job.model.matrix
    program = mip.Model(sense=mip.MAXIMIZE, solver_name=mip.CBC)
    program.verbose, program.seed = 0, job.seed + 1  # The seed 0 stands for the time of day.
    program.max_mip_gap, program.max_mip_gap_abs = job.relative_gap, job.gap
    # Columns come first: CBC loses empty rows that are added before them.
    variables = [
        program.add_var(obj=cost, ub=upper, var_type=mip.INTEGER if whole else mip.CONTINUOUS)
        for cost, upper, whole in job.columns()
    ]
    terms, coefficients = [variables[column] for column in matrix.indices.tolist()], matrix.data.tolist()
    spans = pairwise(matrix.indptr.tolist())
    for (first, last), limit, equal in zip(spans, model.limit.tolist(), model.equal.tolist(), strict=True):
        sense = mip.EQUAL if equal else mip.LESS_OR_EQUAL
        program.add_constr(mip.LinExpr(terms[first:last], coefficients[first:last], -limit, sense))
    if job.start is not None:
        # Without every column, CBC values the start at 0.
        program.start = list(zip(variables, job.start.tolist(), strict=True))
    return program
