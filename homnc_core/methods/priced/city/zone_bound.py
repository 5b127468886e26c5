"""A bound between the textbook relaxation and exact pricing: Lagrangian decomposition into zones.

A user offers the same share of her worth to each zone in her reach, and keeps the rest. Each zone then finds
its best pattern exactly. So only the users who cross a cut can gain by being counted in parts. Any shares and
prices give a true bound, and subgradient steps with momentum move them, from those of the relaxation.
"""

import numpy as np

from homnc_core.compiled.kernels import Int64s
from homnc_core.compiled.lanes import LANES
from homnc_core.methods.contract import ShareLog
from homnc_core.methods.priced.city.first_order import Relaxation
from homnc_core.methods.priced.city.threads import Threads, even_ranges
from homnc_core.methods.priced.city.zone_pricing import Room, move_shares, new_lanes, new_room, price_zones
from homnc_core.methods.priced.city.zone_tables import tables_of

_MOMENTUM = 0.8
# A price moves by so many steps of its size, plus this share of the mean, for each excess of a capacity.
_PRICE_PACE = 0.06
_LEAST_PRICE = 1e-4


class ZoneBound:
    """It prices the `levels` that are in lanes. Any others keep their ceilings, and so fix the prices."""

    def __init__(self, relaxation: Relaxation, threads: Threads) -> None:
        self._relaxation = relaxation
        self._threads = threads
        self._types = relaxation.levels.networks.types
        self.levels = np.array(relaxation.in_lanes(), np.int64).reshape(-1, LANES)
        self._others = np.setdiff1d(np.arange(len(relaxation.levels.place)), self.levels)
        self._prices = relaxation.prices()
        self._drift = np.zeros(len(self._prices))
        self._loads = np.zeros((len(self.levels), len(self._prices)))
        self._ceiling = relaxation.ceilings(self._prices)
        self._others_log: ShareLog | None = None
        users, graph = self._types.problem.users, relaxation.levels.networks.graph
        self.user_worth = np.bincount(graph.user, graph.worth, users).astype(float)
        self._shares = np.ones((len(self.levels), users, LANES), np.float32)
        for place, level in enumerate(relaxation.in_lanes()):
            block, lane = divmod(place, LANES)
            self._shares[block, relaxation.users(level), lane] = relaxation.shares(level).clip(0, 1)

    def use(self, zones: list[list[int]]) -> None:
        problem, type_ids = self._types.problem, self._relaxation.levels.type_ids
        self._zones = zones
        self._tables = tables = tables_of(problem.reach, zones)
        pieces = np.bincount(tables.piece_user, minlength=problem.users)
        self._shares[:, pieces == 1] = 1
        self._pace = (2 / np.maximum(pieces, 1)).astype(np.float32)
        self._lanes = [
            new_lanes(self._types, type_ids[levels], tables, shares.ravel())
            for levels, shares in zip(self.levels, self._shares, strict=True)
        ]
        ranges = even_ranges(np.ones(len(self.levels)), self._threads.count)
        self._jobs = [(new_room(tables), range(*own)) for own in ranges]
        for_a_block = int(30 * tables.table_start[-1] + 100 * len(tables.piece_user))
        self.work = len(self.levels) * for_a_block + 200_000

    def evaluate(self) -> tuple[int, Int64s]:
        """Return the bound in steps, and its prices."""
        self._threads.each(self._price, self._jobs)
        return self._relaxation.levels.total(self._prices, self._ceiling), self._prices

    def move(self, step: float) -> None:
        def move_some(_: Room, blocks: range) -> None:
            for block in blocks:
                move_shares(self._lanes[block], self._pace, step, _MOMENTUM)

        self._threads.each(move_some, self._jobs)
        if len(self._others):
            return
        capacity = self._types.problem.capacity
        excess = np.clip((self._loads.sum(axis=0) - capacity) / np.maximum(capacity, 1), -1, 1)
        self._drift = _MOMENTUM * self._drift + (1 - _MOMENTUM) * excess
        change = _PRICE_PACE * step * (self._prices + _LEAST_PRICE * self._prices.mean()) * self._drift
        self._prices = np.clip(self._prices + change, 0, self._types.highest_price).astype(np.int64)

    def share_log(self) -> ShareLog:
        relaxation = self._relaxation
        others = self._others_log = self._others_log or relaxation.share_log(self._others.tolist())
        users = [relaxation.users(level) for level in self.levels.ravel().tolist()]
        shares = [self._shares[place // LANES, own, place % LANES] for place, own in enumerate(users)]
        contents = relaxation.levels.contents([*self.levels.ravel(), *self._others])
        return ShareLog(contents, [*users, *others.users], [*shares, *others.shares], self._zones, len(users))

    def _price(self, room: Room, blocks: range) -> None:
        for block in blocks:
            levels = self.levels[block]
            mass = self._relaxation.levels.mass[levels]
            ceiling, load = price_zones(self._tables, self._lanes[block], room, self._prices, mass)
            self._ceiling[levels] = ceiling
            self._loads[block] = load
