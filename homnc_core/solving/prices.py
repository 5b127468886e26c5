"""What one more unit of capacity is worth at each cache, by the Lagrangian prices of `priced`."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from homnc_core.arrays.exact import integers
from homnc_core.budget import Budget
from homnc_core.instance import Instance
from homnc_core.methods.contract import Task
from homnc_core.problem import Problem, unit_of_size
from homnc_core.progress import relative_gap
from homnc_core.solution import Stopped
from homnc_core.solving.stages import reduced_for, run_method
from homnc_core.solving.warm_up import compiling_for, warm_up

# A search that was cut off with a wider gap has prices that say little.
_WIDEST_GAP = 0.05


@dataclass(frozen=True)
class Prices:
    """A price for each cache as given, in the instance's own units of value. None where time ran out."""

    by_cache: list[Fraction | None]
    finished: bool


def capacity_prices(instance: Instance, seconds: float) -> Prices:
    """Return the prices after at most about so many seconds of search.

    They belong to the optimum of the LP relaxation, and so only estimate what a larger cache would add.
    A cache with no room is priced as if the smallest content fitted. Twins share their merged cache's price.
    """
    warm_up("priced", extended=instance._data.extended)
    size = instance._data.size
    least = integers([1 if size is None else size.min()])
    data = replace(instance._data, capacity=np.maximum(instance._data.capacity, least))
    room = 1 if size is None else unit_of_size(size, data.capacity)
    task = Task(budget=Budget(seconds), log_proof=True)
    with compiling_for(instance):
        found = run_method("priced", reduced_for("priced", Problem.of(data)), task)
    prices: list[Fraction | None] = [Fraction()] * len(data.capacity)
    for part, outcome in found.pairs:
        log, bound = outcome.proof_log, outcome.upper_bound or 0
        if relative_gap(Fraction(outcome.value), Fraction(bound)) > _WIDEST_GAP:
            log = None
        for given, merged in zip(part.given.tolist(), part.merged_into.tolist(), strict=True):
            prices[given] = None if log is None else log.prices[merged] * part.problem.unit / room
    return Prices(prices, found.stopped is Stopped.FINISHED)
