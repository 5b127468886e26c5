"""Each cache stores contents of the whole catalogue at random, whoever wants them.

With sizes it goes through them in random order, and passes over those that no longer fit.
"""

import numpy as np

from homnc_core.arrays.exact import Integers
from homnc_core.arrays.rows import Rows
from homnc_core.methods.contract import Outcome, Task
from homnc_core.methods.shared.rankings import first_fit
from homnc_core.problem import Problem
from homnc_core.solution import Stopped

_UNNOTICED_STEPS = 10**6


def solve(problem: Problem, task: Task) -> Outcome:
    generator = np.random.default_rng(task.seed)
    stored: list[Integers] = [np.zeros(0, np.int32)] * problem.caches
    stopped = None
    for cache, room in enumerate(problem.capacity.tolist()):
        if problem.size is None:
            stored[cache] = generator.choice(problem.contents, min(room, problem.contents), replace=False)
        elif cache * problem.contents > _UNNOTICED_STEPS and (stopped := task.budget.stopped):
            break
        else:
            order = generator.permutation(problem.contents).astype(np.int32)
            stored[cache] = first_fit(order, problem.size, 1, room, stored[cache])
    placement = Rows.from_lists(stored)
    return Outcome(placement, problem.value(placement), stopped=stopped or Stopped.FINISHED)
