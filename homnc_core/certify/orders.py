"""Choosing the order in which the checker eliminates a content's caches."""

from functools import cached_property

import numpy as np

from homnc_core.checker.certificate.elimination import Elimination
from homnc_core.checker.certificate.limits import TABLE_BITS
from homnc_core.checker.certificate.part import Indices, MergedPart
from homnc_core.checker.certificate.subsets import Choice
from homnc_core.checker.certificate.trees import Content
from homnc_core.checker.faults import TooLargeError
from homnc_core.compiled.elimination_order import MAX_VERTICES, good_order, min_fill, new_order
from homnc_core.compiled.kernels import Floats

# Laying out a second order takes about as long as filling so many entries.
_WORTH_A_SECOND_ORDER = 1 << 17


class Orders:
    """A content gets a min-fill order of its own free caches, or the part's order where that is better."""

    def __init__(self, part: MergedPart) -> None:
        self._part = part

    @cached_property
    def _good(self) -> tuple[Floats, float]:
        return good_order(self._part.reach, len(self._part.capacity))

    @cached_property
    def _of_part(self) -> Indices:
        return self._good[0].argsort()

    @property
    def entries(self) -> float:
        """What the part's order costs where no cache is decided."""
        return self._good[1]

    def program(self, content: Content, choice: Choice, margin: int, most: int) -> Elimination | None:
        """Return the cheaper dynamic program for a choice, if it has at most so many entries."""
        choice = content.dominated(choice, margin)
        free = np.flatnonzero(choice.free)
        if len(free) > MAX_VERTICES:
            return None
        reach, order = content.open_requests(choice)[0], new_order(len(free))
        links = free.searchsorted(reach.index).astype(np.int32)
        entries, _ = min_fill(order, reach.start, links, np.ones(len(free)), TABLE_BITS + 4)
        if _WORTH_A_SECOND_ORDER < entries < np.inf and len(self._of_part):
            try:
                program = Elimination(content, choice, self._of_part)
                if program.buckets.entries <= min(entries, most):
                    return program
            except TooLargeError:
                pass
        return Elimination(content, choice, free[order.vertex]) if entries <= most else None
