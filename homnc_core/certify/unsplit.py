"""A certificate for the Lagrangian bound on the gains themselves: a tree for each content that needs one."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from homnc_core.budget import Budget
from homnc_core.certify import document
from homnc_core.checker.certificate.limits import AMOUNT_BITS, UNSPLIT_TABLE_BITS
from homnc_core.compiled.kernels import Int64s
from homnc_core.formats.messages import warn
from homnc_core.instance import Instance
from homnc_core.methods.contract import Outcome
from homnc_core.methods.priced.column_pool import ColumnPool, room_for
from homnc_core.methods.priced.pricing.contract import PricingPass, Query
from homnc_core.methods.priced.pricing.gains_depth_first import Workspace, new_log, new_workspace, search_all
from homnc_core.methods.shared.content_types import ContentTypes
from homnc_core.methods.shared.marginals import ranked_links
from homnc_core.problem import Problem
from homnc_core.reductions import Part

# A request's value has about so many bits in a tree. Rounding adds a few millionths to the bound.
_VALUE_BITS = 17
# One type's search may take about a tenth of a second, and its tree so many numbers.
_MOST_WORK, _MOST_NUMBERS = 1 << 27, 1 << 21
# Branching gets this share of the time. Past it, a tree is only a root.
_SHARE_FOR_BRANCHING = 0.5
# A type's first search takes at most this multiple of its share of that, and the logged one so much longer.
_SECONDS_PER_WORK, _TIME_SHARES, _LOGGING_WORK = 1e-9, 8, 16


def certified(
    instance: Instance, problem: Problem, pairs: Sequence[tuple[Part, Outcome]], budget: Budget
) -> tuple[Fraction, dict[str, Any]] | None:
    """Return the bound at the prices of the outcomes' proof logs and its certificate, unless time runs out.

    `problem` is the unreduced one. The less time there is, the smaller the trees and the weaker the bound.
    """
    most = (1 << UNSPLIT_TABLE_BITS) // max(problem.caches, 1)
    if problem.users > most and int(problem.demand().users.lengths.max()) > most:
        warn("No certificate is attached, because a content has too many requests for homnc check.")
        return None
    types = ContentTypes.of(problem)
    prices = _prices(types, pairs)
    total = sum(price * room for price, room in zip(prices, problem.capacity.tolist(), strict=True))
    search, trees, numbers = _Search(types, np.array(prices, np.int64)), [], 0
    order = types.of_content.argsort(kind="stable")
    names = instance._data.content_names.take(order).to_pylist()
    first = types.of_content[order].searchsorted(np.arange(len(types) + 1))
    # Those with few requests come first, and leave their time to the hard ones.
    wanted = np.flatnonzero(types.worth)
    wanted = wanted[np.lexsort([types.worth[wanted], np.diff(types.demand.start)[wanted]])]
    branching = budget.share(_SHARE_FOR_BRANCHING)
    for done, type_id in enumerate(wanted.tolist()):
        if budget.stopped:
            return None
        share = min(_TIME_SHARES / (len(wanted) - done), 1 / _LOGGING_WORK)
        work = share * branching.remaining / _SECONDS_PER_WORK
        copies, roomy = first[type_id + 1] - first[type_id], numbers < 1 << AMOUNT_BITS - 1
        ceiling, tree = search.tree(type_id, int(min(work, _MOST_WORK)) * roomy)
        total += ceiling * int(types.multiplicity[type_id])
        numbers += len(tree["nodes"]) * len(tree["users"]) * copies
        trees.append({"contents": names[first[type_id] : first[type_id + 1]]} | tree)
    step = [document.number(each) for each in (types.step_size * problem.unit).as_integer_ratio()]
    proof = {"step": step, "prices": [document.number(each) for each in prices], "trees": trees}
    certificate = {"format_version": 2, "instance_id": instance.instance_id, "unsplit": proof}
    return min(types.to_units(total), problem.total) * problem.unit, certificate


def _prices(types: ContentTypes, pairs: Sequence[tuple[Part, Outcome]]) -> list[int]:
    """Return each cache's price in steps. One that is in no part has no room, or no use."""
    prices = [0 if room else types.highest_price for room in types.problem.capacity.tolist()]
    for part, outcome in pairs:
        assert outcome.proof_log is not None
        steps = part.problem.unit / types.problem.unit / types.step_size
        for given, merged in zip(part.given.tolist(), part.merged_into.tolist(), strict=True):
            prices[given] = min(int(outcome.proof_log.prices[merged] * steps), types.highest_price)
    return prices


class _Search:
    def __init__(self, types: ContentTypes, prices: Int64s) -> None:
        problem, self._types = types.problem, types
        self._quick = new_workspace(ranked_links(problem), problem.caches)
        self._logged = self._quick._replace(log=new_log(_MOST_NUMBERS + problem.users))
        floor, ceiling = np.zeros((2, len(types)), np.int64)
        no_columns = ColumnPool(0, 0).columns, prices, np.zeros(0, np.int32)
        self._task = PricingPass(types.demand, *no_columns, floor, Query(0), ceiling, np.zeros(1, np.int64))
        self._spare_bits = _VALUE_BITS + (problem.demand_size // max(len(types), 1)).bit_length()

    def tree(self, type_id: int, work: int) -> tuple[int, dict[str, Any]]:
        """Return a ceiling on the type's profit in steps, and its tree. Without `work` that is a root."""
        bits = max(int(self._types.worth[type_id]).bit_length() - min(self._spare_bits, 36), 0)
        ceiling = self._search(self._quick, type_id, 0, work, bits)
        # Where the first search gave up, the second has nothing to do but find the root's bound again.
        while True:
            bound = self._search(self._logged, type_id, ceiling, _LOGGING_WORK * work, bits)
            log = self._logged.log
            if bound == ceiling and log.length[0] <= len(log.number):
                break
            ceiling, work = max(bound, 2 * ceiling if bound == ceiling else 0, 1), 0
        users, numbers = int(log.users[0]), log.number[: log.length[0]].tolist()
        nodes, place = [], 0
        while place < len(numbers):
            cache, changed = numbers[place : place + 2]
            place += 2 + users * changed
            nodes.append([numbers[place - users : place] if changed else None, None if cache < 0 else cache])
        tree = {"users": self._quick.requesters.user[:users].tolist(), "bits": bits, "ceiling": ceiling}
        return ceiling << bits, tree | {"nodes": nodes}

    def _search(self, space: Workspace, type_id: int, floor: int, work: int, bits: int) -> int:
        task = self._task._replace(query=Query(work))
        task.profit[type_id] = floor
        task.ceiling[type_id] = 1 << 62
        type_ids = np.array([type_id], np.int32)
        search_all(task, space._replace(bits=bits), type_ids, room_for(1, len(task.prices)))
        return int(task.ceiling[type_id])
