"""Allocations for a large network: cycles of the auction from free to stiff, each longer than the last."""

import math
from collections.abc import Generator
from itertools import chain, repeat
from typing import NamedTuple

from homnc_core.budget import Budget, now
from homnc_core.methods.priced.city.auction import Auction
from homnc_core.methods.priced.city.networks import Networks
from homnc_core.methods.priced.city.size import Size
from homnc_core.methods.priced.city.threads import Threads
from homnc_core.methods.priced.state import Pause, State, Turns


class _Cycle(NamedTuple):
    """Users with more `links` are sampled. Local search makes so many `kicks` for each copy, in each pass.

    Over many passes, prices that follow the loads at a high pace begin to swing.
    """

    passes: float
    first_stiffness: float
    coarseness: float
    links: float
    kicks: float
    price_pace: float


# Each takes about `_GROWTH` times as long as the one before it. The last is repeated.
_CYCLES = (
    _Cycle(6, 0.12, 8, 10, 0.03, 0.45),
    _Cycle(16, 0.08, 4, 14, 0.08, 0.35),
    _Cycle(40, 0.06, 2.5, 20, 0.15, 0.2),
    _Cycle(100, 0.05, 1.5, 32, 0.2, 0.15),
    _Cycle(300, 0.045, 1, 64, 0.25, 0.1),
    _Cycle(1000, 0.04, 0.5, math.inf, 0.3, 0.06),
)
_GROWTH = 5
_LAST_STIFFNESS = 1.5
# A cycle takes all the time that is left, unless it would leave so many times its own.
_LEFT_FOR_THE_NEXT = 3
# Settling is given so many times its last time, and a pass to spare.
_SETTLING_MARGIN = 1.6
# With less time left than this share of the cycle's, or than so many passes, no other stage gets a turn.
_URGENT, _URGENT_PASSES = 0.15, 5
# The auction has stalled if a cycle closes less than this share of the gap.
_STALL = 0.03
# Beside that of its kernels.
_WORK_OF_A_PASS = 300_000


def applies(state: State) -> bool:
    return state.relaxation is not None


def run(state: State) -> Turns:
    """Each pass is a turn. With no time limit, it ends once it has stalled and the main line has given up."""
    assert state.relaxation is not None
    incumbent, task = state.incumbent, state.task
    prices = state.relaxation.prices().astype(float)
    auction = Auction(state.types.problem, prices, incumbent.placement, Threads(task.threads), task.seed)
    last, seconds, settling = _CYCLES[0], 0.0, 0.0
    for number, cycle in enumerate(chain(_CYCLES, repeat(_CYCLES[-1]))):
        began, value = now(), incumbent.value
        # Where a gap is asked for, this cycle may reach it, and so is not stretched to the limit.
        needed = _GROWTH * seconds * (1 if task.progress.gap else 1 + _LEFT_FOR_THE_NEXT)
        if task.budget.remaining < needed:
            is_worth_refining = task.budget.remaining > _GROWTH * seconds / 2
            cycle = (cycle if is_worth_refining else last)._replace(
                passes=math.inf, price_pace=cycle.price_pace
            )
        sampled = Networks.of(state.types, task.budget, cycle.links)
        if sampled is None:
            return
        auction.use(sampled, cycle.coarseness)
        yield from _stiffen(state, auction, cycle, settling)

        before, stiffened = state.work.done, now()
        placement, work = auction.settle(task.budget)
        state.work.done += work
        if placement is not None:
            incumbent.offer(placement)
            state.auction = auction
        last, seconds, settling = cycle, now() - began, now() - stiffened

        has_stalled = number > 2 and incumbent.value - value <= _STALL * (incumbent.bound - value)
        if has_stalled or (number and state.size is Size.NARROW_CITY):
            state.leading.discard("auction")
        if has_stalled and state.gave_up and math.isinf(task.budget.remaining):
            return
        yield state.city_pause(before)


def _stiffen(state: State, auction: Auction, cycle: _Cycle, settling: float) -> Generator[Pause, None, None]:
    """Raise the stiffness over the cycle's passes, or over those that leave the seconds for `settling`."""
    schedule = Budget(state.task.budget.remaining, state.task.budget)
    done, progress, a_pass = 0, 0.0, 0.0
    while True:
        before = state.work.done
        stiffness = cycle.first_stiffness * (_LAST_STIFFNESS / cycle.first_stiffness) ** progress
        state.work.done += auction.run_pass(stiffness, cycle.kicks, cycle.price_pace, schedule)
        state.work.done += _WORK_OF_A_PASS
        done += 1
        if progress == 1:
            return
        is_urgent = schedule.remaining < max(_URGENT * schedule.elapsed, _URGENT_PASSES * a_pass)
        yield Pause(call="auction") if is_urgent else state.city_pause(before)
        a_pass = max(schedule.elapsed / done, 1e-9)
        fitting = (schedule.remaining - _SETTLING_MARGIN * (settling or 2 * a_pass)) / a_pass - 1
        left = min(cycle.passes - done, fitting)
        progress = 1 if left <= 1 else progress + (1 - progress) / left
