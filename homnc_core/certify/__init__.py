"""Turning a solver's proof logs into a certificate. `docs/certificates.md` describes the format."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from homnc_core.arrays.rows import Rows
from homnc_core.budget import Budget
from homnc_core.certify import document, shares
from homnc_core.certify.plan import plan_search
from homnc_core.certify.trees import OutOfBudgetError, require_time
from homnc_core.checker.certificate.document import require_small_core
from homnc_core.checker.certificate.merging import Merged
from homnc_core.checker.faults import TooLargeError
from homnc_core.formats.messages import warn
from homnc_core.instance import Instance
from homnc_core.methods.contract import Outcome
from homnc_core.reductions import Part

__all__ = ["certificate"]

# Of the time that is left, before the relaxation stands in.
_SHARE_OF_A_PART, _SHARE_OF_THE_LAST = 0.3, 0.7


def certificate(
    instance: Instance, pairs: Sequence[tuple[Part, Outcome]], budget: Budget, may_weaken: bool = False
) -> tuple[Fraction, dict[str, Any]] | None:
    """Return the sum of the outcomes' upper bounds, and a certificate for it.

    The parts are those of the reductions `all`, and every outcome has a proof log. If it `may_weaken` the
    bound, a part that takes too long gets that of the relaxation or of zones. Otherwise it returns None if
    the budget ends first, or with a warning if the proof would be beyond the limits of the format.
    """
    parts, bound = [], Fraction()
    try:
        require_time(budget)
        merged = Merged(instance._data)
        for place, (part, outcome) in enumerate(pairs):
            share = _SHARE_OF_A_PART if place + 1 < len(pairs) else _SHARE_OF_THE_LAST
            own = budget.share(share) if may_weaken else budget
            try:
                parts.append(_entry(instance, merged, part, outcome, own))
            except (OutOfBudgetError, TooLargeError):
                if not may_weaken or budget.stopped:
                    raise
                weaker, log = shares.relaxed(part.problem, budget.share(_SHARE_OF_A_PART))
                spare = outcome.proof_log and outcome.proof_log.spare
                if spare and spare[0] < weaker:
                    weaker, log = spare
                outcome = replace(outcome, upper_bound=weaker, proof_log=log)
                parts.append(_entry(instance, merged, part, outcome, budget))
            assert outcome.upper_bound is not None
            bound += outcome.upper_bound * part.problem.unit
    except OutOfBudgetError:
        return None
    except TooLargeError as error:
        warn(f"No certificate is attached, because homnc check would refuse it: {error}.")
        return None
    version = max(map(_version, parts), default=1)
    return bound, {"format_version": version, "instance_id": instance.instance_id, "parts": parts}


def _version(entry: dict[str, Any]) -> int:
    if "shares" in entry:
        return 3
    trees = [tree["nodes"] for tree in entry.get("trees", ())]
    orders = (isinstance(then, list) for nodes in trees for _, then in nodes)
    return 2 if "interpolate" in entry or not all(trees) or any(orders) else 1


def _entry(
    instance: Instance, merged: Merged, reduced: Part, outcome: Outcome, budget: Budget
) -> dict[str, Any]:
    proof_log, bound = outcome.proof_log, outcome.upper_bound
    assert proof_log is not None
    assert bound is not None
    caches = reduced.caches.index[reduced.caches.start[:-1]]
    part, prices = merged.part(merged.cache_of[caches]), document.whole_prices(proof_log.prices)
    entry = {
        "caches": instance._data.cache_names.take(caches).to_pylist(),
        "bound": document.number(bound),
        "prices": document.prices(proof_log.prices),
    }
    if proof_log.shares:
        return entry | shares.keys(instance, part, reduced, proof_log.shares)
    examples = np.zeros(len(part.copies), np.int64)
    examples[part.type_of] = part.contents
    placed = outcome.placement.transposed(len(reduced.contents)).take(reduced.contents.searchsorted(examples))
    rest, free_demand = (part, 0) if proof_log.nodes else part.without_free_demand(prices.numerators)
    grid, trees = plan_search(rest, prices, bound + 1 - free_demand, placed, budget)

    def names(types: Any) -> list[str]:
        return instance._data.content_names.take(examples[types]).to_pylist()

    classes = [np.unique(part.types(reduced.contents[each.contents])) for each in proof_log.core]
    optional = {
        "cover": grid.cover.users.tolist(),
        "interpolate": grid.interpolate,
        "trees": [document.tree(names([each])[0], tree) for each, tree in trees.items()],
        "classes": [
            {"contents": names(types), "patterns": document.lists(each.patterns)}
            for types, each in zip(classes, proof_log.core, strict=True)
        ],
        "counts": [columns.tolist() for columns in proof_log.counts],
        "nodes": document.nodes(proof_log.nodes),
    }
    entry |= {"resolution": grid.resolution} | {key: value for key, value in optional.items() if value}
    if proof_log.nodes:
        sizes = np.array([len(each.patterns) for each in proof_log.core], np.int64)
        require_small_core(part, Rows.from_lists(classes), sizes, len(entry["nodes"]))
    return entry
