"""The policies that hold a static allocation for a while: `hindsight`, `leader`, and `random` replayed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from homnc_core.arrays.exact import Integers, Rationals
from homnc_core.arrays.rows import Rows
from homnc_core.arrays.sorting import sum_by_key
from homnc_core.arrivals import Arrivals
from homnc_core.budget import Budget
from homnc_core.checker.allocation import stored_contents
from homnc_core.checker.gains import hits_and_value
from homnc_core.compiled.dice import uniform
from homnc_core.compiled.kernels import Floats, Int64s, kernel
from homnc_core.data import InstanceData, Profiles
from homnc_core.instance import Instance
from homnc_core.online.network import Tally
from homnc_core.solution import Solution, Stopped
from homnc_core.solving.solver import solve_within


@dataclass(frozen=True)
class _Counts:
    """How often each `pair`, user · 2^32 + content, was asked for."""

    pair: Int64s = field(default_factory=lambda: np.zeros(0, np.int64))
    count: Integers = field(default_factory=lambda: np.zeros(0, np.int64))

    def plus(self, arrivals: Arrivals) -> "_Counts":
        pair = arrivals.user.astype(np.int64) << 32 | arrivals.content
        count = np.ones(len(pair), np.int64) if arrivals.count is None else arrivals.count
        pair, count = np.append(self.pair, pair[count > 0]), np.append(self.count, count[count > 0])
        return _Counts(*sum_by_key(pair, count))

    def on(self, data: InstanceData) -> InstanceData:
        """Return the network with these requests as its demand."""
        users = len(data.user_names)
        profiles, asked = Profiles.from_entries(self.pair >> 32, self.pair & 0xFFFFFFFF, self.count, users)
        profile = np.arange(users, dtype=np.int32)
        return replace(data, weight=Rationals.of(asked), profile=profile, profiles=profiles, target=None)


@dataclass
class Solver:
    """Shares a run's time among its solves, and has the latest allocation `stored`.

    `unproven` has, for each solve that ended short of a proof, why it did.
    """

    stored: Rows
    seed: int
    budget: Budget
    gap: float | None
    solves: int = 0
    unproven: list[Stopped] = field(default_factory=list)

    def improve(self, asked: InstanceData, planned: int) -> Tally:
        """Do the next of so many solves in all, and change the allocation only for a better one."""
        budget = self.budget.share(1 / (planned - self.solves + 1))  # One share is for the scoring.
        solution = solve_within(budget, Instance(asked), gap=self.gap, seed=self.seed)
        self.solves += 1
        tally = _earned(asked, self.stored)
        if solution.value > tally.value:
            self.stored = _stored(asked, solution)
            tally = _earned(asked, self.stored)
        if tally.value != solution.upper_bound:
            self.unproven.append(solution.stopped)
        return replace(tally, insertions=len(self.stored.index), upper_bound=solution.upper_bound)


def hindsight(
    data: InstanceData, pieces: Sequence[Arrivals], later: Sequence[Arrivals], solver: Solver
) -> Iterator[Tally]:
    """Yield the optimum of all requests up to the end of each piece, then that of each later phase alone."""
    counts = _Counts()
    for position, arrivals in enumerate([*pieces, *later]):
        counts = (counts if position < len(pieces) else _Counts()).plus(arrivals)
        yield solver.improve(counts.on(data), len(pieces) + len(later))


def leader(
    data: InstanceData, pieces: Sequence[Arrivals], period: int, noise: float, solver: Solver
) -> Iterator[Tally]:
    """Hold, for each period but the first, the optimum of the requests before it."""
    planned = (sum(piece.requests for piece in pieces) - 1) // period
    counts, seen = _Counts(), 0
    for piece in pieces:
        tally, switches = Tally(), range(-seen % period, piece.requests, period)
        for part in piece.split(chain(switches, [piece.requests])):
            if part.requests and seen and seen % period == 0:
                followed = _perturbed(counts, noise, solver.seed) if noise else counts
                before = _copies(solver.stored)
                solver.improve(followed.on(data), planned)
                tally += Tally(insertions=len(np.setdiff1d(_copies(solver.stored), before)))
            tally += _earned(_Counts().plus(part).on(data), solver.stored)
            counts, seen = counts.plus(part), seen + part.requests
        yield tally


def random(data: InstanceData, pieces: Sequence[Arrivals], seed: int) -> Iterator[Tally]:
    """Hold the allocation of the method `random` throughout."""
    stored = _stored(data, solve_within(Budget(), Instance(data), "random", seed=seed))
    for position, piece in enumerate(pieces):
        fetched = Tally(insertions=0 if position else len(stored.index))
        yield fetched + _earned(_Counts().plus(piece).on(data), stored)


def _stored(data: InstanceData, solution: Solution) -> Rows:
    stored, _ = stored_contents(data, solution.allocation)
    assert stored is not None
    return stored


def _copies(stored: Rows) -> Int64s:
    return stored.owner.astype(np.int64) << 32 | stored.index


def _earned(asked: InstanceData, stored: Rows) -> Tally:
    hits, worth = hits_and_value(asked, stored)
    return Tally(int(hits), worth)


def _perturbed(counts: _Counts, noise: float, seed: int) -> _Counts:
    """Add to each count `noise` · √(its user's requests) · a normal number that is fixed for the pair."""
    user = counts.pair >> 32
    spread = noise * np.sqrt(np.bincount(user, counts.count.astype(float)))[user]
    shift = np.rint(spread * _normal(counts.pair, seed)).astype(np.int64)
    return _Counts(counts.pair, np.maximum(counts.count + shift, 0))


@kernel
def _normal(pair: Int64s, seed: int) -> Floats:
    """Box and Muller's transform, of two rolls that depend on the seed and the pair alone."""
    normal, dice = np.empty(len(pair)), np.full(2, seed, np.int64)
    for at in range(len(pair)):
        dice[1] = 2 * pair[at]
        normal[at] = math.sqrt(-2 * math.log(uniform(dice))) * math.cos(2 * math.pi * uniform(dice))
    return normal
