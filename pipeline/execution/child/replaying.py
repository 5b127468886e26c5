"""The columns that come from replaying requests: a policy's row, and an allocation's later scores."""

import json
from copy import deepcopy
from typing import TYPE_CHECKING, Any

from homnc_core.arrays.exact import text
from homnc_core.budget import Budget
from homnc_core.checker import check
from homnc_core.display import counted
from homnc_core.solution import Claims, Solution, Stopped
from homnc_core.solving.warm_up import warm_up as warm_up_solver
from pipeline.families import Workload
from pipeline.spec import RunOptions
from pipeline.store import RunStatus
from pipeline.sweep import user_code

if TYPE_CHECKING:
    from homnc_core.online.replay import Replay

DRAWN_REQUESTS = 1_000_000


def warm_up(method: str, extended: bool) -> None:
    from homnc_core.online import replay  # noqa: F401  # Late, so that other runs do not load its kernels.

    warm_up_solver("auto" if method in ("hindsight", "leader") else method, extended=extended)


def policy_row(workload: Workload, options: RunOptions, budget: Budget, gap: float | None) -> dict[str, Any]:
    from homnc_core.online.replay import Run, on_demand, on_log

    keywords, data = deepcopy(dict(options.keywords)), workload.instance._data
    requests, drift = keywords.pop("requests", DRAWN_REQUESTS), keywords.pop("drift", 0.0)
    policy: Any = user_code.load(options.method) if options.function else options.method
    run = Run(policy, options.repeat, keywords, budget, gap)
    if workload.arrivals is None:
        replay = on_demand(run, data, requests, drift)
    else:
        replay = on_log(run, data, workload.arrivals)
    last, unproven = replay.checkpoints[-1], replay.unproven
    stopped = next((why for why in unproven if why != Stopped.GAP), Stopped.GAP)
    return {
        "status": RunStatus.REPLAYED,
        "stopped": stopped if unproven else Stopped.FINISHED,
        "message": f"{counted(len(unproven), 'solve')} ended with no proven optimum." if unproven else None,
        "value": text(last.value),
        "hit_ratio": last.hit_ratio,
        "mean_gain": last.mean_gain,
        "test_hit_ratio": replay.later[0].hit_ratio if replay.later else None,
        "test_mean_gain": replay.later[0].mean_gain if replay.later else None,
        "replayed_requests": last.requests,
        "insertions": last.insertions,
        "sequence_id": replay.digest[:20],
        "checkpoints": _checkpoints(replay),
        "seconds": budget.elapsed,
    }


def _checkpoints(replay: "Replay") -> str:
    scores = replay.checkpoints
    columns = {
        "requests": [score.requests for score in scores],
        "value": [text(score.value) for score in scores],
        "hit_ratio": [score.hit_ratio for score in scores],
    }
    if bounds := [text(score.upper_bound) for score in scores if score.upper_bound is not None]:
        columns["upper_bound"] = bounds
    return json.dumps(columns, separators=(",", ":"))


def held_out(workload: Workload, solution: Solution) -> dict[str, Any]:
    """Score the allocation on the requests that its method has not seen."""
    if workload.test is None:
        return {}
    claims = Claims(allocation=solution.allocation, rules=solution.rules, capacities=solution.capacities)
    verdict = check(workload.test, claims)
    return {"test_hit_ratio": verdict.hit_ratio, "test_mean_gain": verdict.mean_gain}
