"""An allocation under rules while it is edited: to undo needless moves, to give back room, and to fill it."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from homnc_core.arrays.exact import INT64_LIMIT, product, reduce_rows
from homnc_core.arrays.rows import Rows
from homnc_core.budget import Budget
from homnc_core.planning.numbered import Copies, NumberedRules
from homnc_core.planning.requests import RequestFinder
from homnc_core.problem import Problem


class Draft:
    """`copies` keep the rules, except that before `trim` they may take too many extra places.

    `problem` is the instance with no rules. Within one cache, no copy changes what another is worth.
    So each edit weighs a cache's copies once, exactly, and then goes on to the next cache.
    """

    def __init__(self, rules: NumberedRules, problem: Problem, copies: Copies) -> None:
        self.rules, self.problem, self.copies = rules, problem, copies
        self._caches, self._finder = range(len(copies)), RequestFinder(problem.requests)
        self._terms = problem.reach.take(problem.term_user).transposed(len(copies))
        self._added = sum(self._excess(cache) for cache in self._caches)
        self._contents = np.array(sorted(set[int]().union(*copies, *rules.current)), np.int64)
        self._holds = np.zeros((len(copies), len(self._contents)), bool)
        for cache in self._caches:
            self._note(cache)

    def value(self) -> Fraction:
        known = self.problem.contents
        placement = Rows.from_lists([content for content in held if content < known] for held in self.copies)
        return self.problem.value(placement) * self.problem.unit

    def kept(self) -> int:
        return sum(len(held & before) for held, before in zip(self.copies, self.rules.current, strict=True))

    def may_keep_more(self) -> bool:
        pairs = zip(self.rules.current, self.rules.ban, strict=True)
        return self.kept() < sum(len(held - banned) for held, banned in pairs)

    def restore(self) -> None:
        """Put what the caches hold now back wherever there is room."""
        for cache in self._caches:
            self._add(cache, sorted(self.rules.current[cache]), may_grow=True)
            self._note(cache)

    def settle(self, budget: Budget) -> None:
        """Drop the new copies that gain nothing, and undo each replacement that gains nothing."""
        changed = True
        while changed:
            changed = False
            for cache in self._caches:
                changed |= not budget.stopped and self._settle(cache)
        self.restore()

    def trim(self, budget: Budget) -> None:
        """Give back extra places, those first that lose least. Once time is up, it weighs no more."""
        while (surplus := self._added - self.rules.extra) > 0:
            grown = filter(self._excess, self._caches)
            spared = {cache: self._least_useful(cache, budget) for cache in grown}
            rank = surplus - 1 if budget.stopped else (surplus - 1) // 2
            limit = sorted(loss for own in spared.values() for loss, _ in own)[rank]
            cheapest = [(own[0], cache) for cache, own in spared.items() if own and own[0][0] <= limit]
            for _, cache in sorted(cheapest):
                # Two copies that cover for each other both look useless, so each cache is weighed again.
                for loss, content in self._least_useful(cache, budget):
                    if loss <= limit and self._added > self.rules.extra:
                        self._remove(cache, content)
                self._note(cache)

    def fill(self) -> None:
        """Fill the empty places with the contents that are most wanted overall. This edit comes last."""
        as_one_user = replace(self.problem, term_user=np.zeros_like(self.problem.term_user)).demand()
        demand = reduce_rows(np.add, as_one_user.value, as_one_user.users.start)
        ranking = (-demand).argsort(kind="stable").tolist()
        for cache in self._caches:
            self._add(cache, ranking, may_grow=False)

    def _settle(self, cache: int) -> bool:
        rules, stored, before = self.rules, self.copies[cache], set(self.copies[cache])
        new = stored - rules.current[cache] - rules.pin[cache]
        gone = rules.current[cache] - stored - rules.ban[cache]
        worth = self._worth(cache, new | gone)
        for content in new:
            if not worth[content]:
                self._remove(cache, content)
        self._add(cache, sorted(gone, key=lambda content: (-worth[content], content)), may_grow=True)
        waiting = sorted(gone - stored, key=lambda content: (worth[content], -content))
        for content in sorted(new & stored, key=lambda content: (worth[content], content)):
            if not waiting or worth[waiting[-1]] < worth[content]:
                break
            room = rules.load({content}) + (rules.capacity[cache] - rules.load(stored) if rules.size else 0)
            fitting = (old for old in reversed(waiting) if rules.load({old}) <= room)
            if (old := next(fitting, None)) is not None and worth[old] >= worth[content]:
                stored ^= {content, old}
                waiting.remove(old)
        self._note(cache)
        return stored != before

    def _least_useful(self, cache: int, budget: Budget) -> list[tuple[int, int]]:
        """Return the losses and contents of as many copies as the cache has extra places that it may lose."""
        free = self.copies[cache] - self.rules.pin[cache]
        losses = {} if budget.stopped else self._worth(cache, free)
        # Catalogues often list their most wanted contents first.
        order = sorted(free, key=lambda content: (losses.get(content, 0), -content))
        return [(losses.get(content, 0), content) for content in order[: self._excess(cache)]]

    def _add(self, cache: int, contents: Iterable[int], may_grow: bool) -> None:
        """Store, in this order, those of the contents that the rules allow."""
        rules, stored, before = self.rules, self.copies[cache], self._excess(cache)
        grown = min(rules.max_extra, before + max(0, rules.extra - self._added)) if may_grow else before
        room = rules.capacity[cache] + grown - rules.load(stored)
        new = rules.max_new[cache] - len(stored - rules.current[cache])
        for content in contents:
            is_new, size = content not in rules.current[cache], rules.load({content})
            if room <= 0 or (is_new and not new and not may_grow):
                break
            if size <= room and content not in stored and content not in rules.ban[cache]:
                stored.add(content)
                room, new = room - size, new - is_new
        self._added += self._excess(cache) - before

    def _remove(self, cache: int, content: int) -> None:
        self._added -= not self.rules.size and self._excess(cache) > 0
        self.copies[cache].remove(content)

    def _excess(self, cache: int) -> int:
        return self.rules.excess(cache, self.copies[cache])

    def _note(self, cache: int) -> None:
        self._holds[cache] = False
        self._holds[cache, self._contents.searchsorted(list(self.copies[cache]))] = True

    def _worth(self, cache: int, contents: set[int]) -> dict[int, int]:
        """Return what a copy of each content in this cache adds to those in the other caches."""
        problem, term, listed = self.problem, self._terms[cache], np.array(sorted(contents), np.int64)
        worth = np.zeros(len(listed), np.int64 if problem.total < INT64_LIMIT else object)
        if len(term) and len(listed):
            reach = problem.reach.take(problem.term_user[term])
            near, which = np.unique(reach.index, return_inverse=True)
            holds = self._holds[near[:, None], self._contents.searchsorted(listed)] & (near != cache)[:, None]
            if problem.gain is None:
                step = ~np.logical_or.reduceat(holds[which], reach.start[:-1])
            else:
                gain = problem.gain[problem.reach.entries(problem.term_user[term])][:, None]
                best = np.maximum.reduceat(holds[which] * gain, reach.start[:-1])
                step = np.maximum(gain[reach.index == cache] - best, 0)
            row, place, entry = self._finder.find(problem.term_profile[term], listed)
            demand = product(problem.factor[term[row]], problem.count[entry]).astype(worth.dtype)
            np.add.at(worth, place, demand * step[row, place].astype(worth.dtype))
        return dict(zip(listed.tolist(), worth.tolist(), strict=True))
