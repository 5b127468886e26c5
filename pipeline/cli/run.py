"""Run a sweep, or the part of it that is not done yet, into OUT/runs.parquet.

  homnc run experiment=quickstart
  homnc run family=geometric family.caches=4,6,8 'seed=range(10)' method=priced,greedy out=results/mine
  homnc run experiment=quickstart limits.seconds=600 --retry timeout

keys:
  experiment      a named sweep: quickstart, online, benchmark, validation, or your own
  family          geometric, bipartite, cover, backbone, trace, reduction, files, or your own
  family.NAME     its settings: caches, users, contents, capacity, support, zipf, path, ...
  seed, repeat    the instance's seed, and the method's
  method          auto, priced, compact, greedy, fractional, ..., or my_module.my_function
                  or an online policy: lru_all, lru_one, lfu, fifo, random_eviction, qlru, belady,
                  leader, hindsight, or my_module.MyPolicy
  options.NAME    an option, for the methods that have it: q and lazy of qlru, period and noise of
                  leader, replay of random, requests and drift of any policy, or those of your own
  backend, reductions, certify, target
  limits.seconds, limits.memory   for each run; memory as 2GB
  limits.gap                      stop once 1 - value / bound is at most this, as 0.001 or 0.1%
  cluster         local (cluster.workers), scheduler (cluster.address), or slurm
  out             the results folder; by default results/<experiment>

`homnc plan` with the same words shows every setting. Stop a sweep in any way you like: the same
command goes on from there. The exit status is 1 if a run crashed, raised an error or is wrong.
"""

import argparse
import signal
from pathlib import Path

from pipeline.cli import require_posix
from pipeline.cli.overrides import add_overrides, add_retry, load
from pipeline.terminal import say


def arguments(parser: argparse.ArgumentParser) -> None:
    add_overrides(parser)
    add_retry(parser)


def run(args: argparse.Namespace) -> int:
    try:
        return sweep(args)[0]
    except KeyboardInterrupt:  # Before the sweep has begun, or a second time.
        return _stopped(signal.SIGINT)


def _stopped(number: int) -> int:
    name = signal.Signals(number).name
    say(f"Stopped by {name}. What is done is saved. To resume, run the same command again.")
    return 128 + number


def sweep(args: argparse.Namespace) -> tuple[int, Path, list[str]]:
    """Run the sweep. Return the exit status, the results folder, and the ids of the sweep's runs."""
    require_posix()
    from pipeline.analysis import summary
    from pipeline.execution import session

    planned = load(args)
    ending = session.run(planned, args.retry)
    folder, run_ids = ending.results.folder, list(planned.runs)
    failed = summary.show(ending.results, run_ids)
    if ending.signal is not None:
        return _stopped(ending.signal), folder, run_ids
    if ending.common_failure:
        say(
            f"error: Stopped early, because every run so far has ended as {ending.common_failure.status}: "
            f"{ending.common_failure.message}\nFix that, and give the same command with --retry failed."
        )
    return 1 if failed else 0, folder, run_ids
