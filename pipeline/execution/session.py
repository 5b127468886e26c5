"""One `homnc run`: take the folder, do what is missing, and bring the table up to date."""

import os
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from homnc_core.errors import InputError
from pipeline.execution import versions
from pipeline.execution.driver import interruption
from pipeline.execution.driver.backlog import Backlog
from pipeline.execution.messages import Run, RunOutcome, Session
from pipeline.execution.remaining import remaining
from pipeline.store import Plan, Results
from pipeline.store.writer import Writer, collect, exclusive
from pipeline.sweep.sweep import Sweep
from pipeline.terminal import say


@dataclass(frozen=True)
class Ending:
    """`signal` stopped the sweep, or `common_failure` is the failure that every run ended in."""

    results: Results
    signal: int | None
    common_failure: RunOutcome | None


def run(sweep: Sweep, retry: Collection[str] = ()) -> Ending:
    folder = sweep.experiment.out
    config = sweep.experiment.config()
    plan = Plan(sweep.overrides, config, len(sweep.runs), sweep.inputs, versions.versions())
    with exclusive(folder), interruption.watching() as stop:
        before = Results(folder)
        todo, damaged = remaining(sweep, before, retry), before.damaged
        del before
        for note in todo.notes():
            say(f"warning: {note}")
        say(f"{len(sweep.runs):,} runs into {folder}: {todo.done.total():,} done, {len(todo.runs):,} to do.")
        writer, common_failure = Writer(folder, plan), None
        if not todo.runs:
            writer.begin(list(sweep.runs), damaged)
            return Ending(collect(folder), None, None)
        try:
            common_failure = _perform(sweep, todo.runs, writer, damaged, stop)
        except InputError:
            if os.path.exists(writer.marker):
                with suppress(InputError):
                    collect(folder)
            raise
        return Ending(collect(folder), stop.signal, common_failure)


def _perform(
    sweep: Sweep, runs: list[Run], writer: Writer, damaged: list[Path], stop: interruption.Interruption
) -> RunOutcome | None:
    # Dask takes a second to import, which a finished sweep does not need to wait for.
    from pipeline.execution.clusters.connect import connect
    from pipeline.execution.driver.loop import Driver
    from pipeline.execution.driver.progress import Display
    from pipeline.execution.driver.workers import WorkerPool

    folder, backlog = sweep.experiment.out.absolute(), Backlog(runs)
    session = Session(
        name=writer.marker.stem,
        folder=folder,
        marker=writer.marker.absolute(),
        working_folder=Path.cwd(),
        code_version=versions.CODE_VERSION,
        user_digest=sweep.code.digest,
    )
    with connect(sweep.experiment.cluster, len(runs), folder) as connection, Display(len(runs)) as display:
        writer.begin(list(sweep.runs), damaged)
        pool = WorkerPool(needs_scip=any(run.spec.options.backend == "scip" for run in runs))
        Driver(connection, sweep, session, backlog, pool, writer, display).run(stop)
    if stop.signal is None:
        writer.merge(at_end=True)
    return backlog.common_failure
