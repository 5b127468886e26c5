"""The patterns that an allocation above a part's bound could use, found on the grid."""

from collections.abc import Iterator, Mapping

import numpy as np

from homnc_core.arrays.rows import Rows
from homnc_core.checker.certificate.document import PricingTree
from homnc_core.checker.certificate.elimination import Elimination, Tables
from homnc_core.checker.certificate.grid import Grid
from homnc_core.checker.certificate.interpolation import Span, interpolated_patterns, reaching, spans
from homnc_core.checker.certificate.limits import LINK_BITS, PATTERN_BITS, STEP_BITS
from homnc_core.checker.certificate.part import Indices, stacked
from homnc_core.checker.certificate.scan import Scan
from homnc_core.checker.certificate.subsets import ABOVE_CEILING, Choice, best_profits, near_best
from homnc_core.checker.certificate.trees import Content, open_leaves
from homnc_core.checker.faults import require, within_limit


def ceilings(grid: Grid, trees: Mapping[int, PricingTree]) -> Indices:
    """Return each type's greatest profit. For a type with a tree it is a claim, which `candidates` tests."""
    result = np.zeros(len(grid.part.copies), np.int64)
    result[list(trees)] = [tree.ceiling for tree in trees.values()]
    for span in (between := _spans(grid, trees)):
        result[span.types] = span.ceilings(grid.part, result)
    for batch in _other_types(grid, trees, between):
        result[batch] = best_profits(grid, batch)
    return result


def candidates(
    grid: Grid, trees: Mapping[int, PricingTree], ceilings: Indices, margin: int
) -> Iterator[tuple[Indices, Rows]]:
    """Yield types and patterns, among them every irredundant one within `margin` of its ceiling.

    No pattern may be above its ceiling. A margin of -1 tests just that, and yields no pattern.
    """
    within_limit(margin, STEP_BITS, "steps between its prices and its bound")
    cost = grid.part.cost
    listed, work = -len(cost), -4 * int(cost.sum())
    for types, patterns in _near_best(grid, trees, ceilings, margin):
        listed, work = listed + len(types), work + int(cost[types].sum())
        within_limit(listed, PATTERN_BITS, "patterns to list")
        within_limit(work, LINK_BITS, "links to follow for its patterns")
        yield types, patterns


def _near_best(
    grid: Grid, trees: Mapping[int, PricingTree], ceilings: Indices, margin: int
) -> Iterator[tuple[Indices, Rows]]:
    outer_sets, between = grid.cover.outer_sets(margin), _spans(grid, trees)

    def by_tree(content: Content, tree: PricingTree) -> Iterator[tuple[Indices, Rows]]:
        narrow = []
        for choice, order in open_leaves(content, tree, margin):
            if order is None:
                narrow.append(choice)
                continue
            tables = Tables(Elimination(content, content.dominated(choice, margin), order))
            require(tables.best <= tree.ceiling, ABOVE_CEILING)
            if (spare := tables.best - tree.ceiling + margin) >= 0:
                patterns = tables.within(spare)
                yield np.full(len(patterns), content.type), patterns
        if narrow:
            chosen, allowed = (np.concatenate(side) for side in zip(*narrow, strict=True))
            types = np.full(len(narrow), content.type)
            for rows in grid.part.batches(types):
                cases = Choice(chosen[rows], allowed[rows])
                yield from near_best(grid, outer_sets, types[rows], cases, ceilings, margin)

    listed: dict[int, list[Rows]] = {each: [] for each in trees}
    for each, tree in trees.items():
        for types, patterns in by_tree(Content(grid, each), tree) if tree.nodes else ():
            listed[each].append(patterns)
            yield types, patterns
    scanned = np.array([each for each, tree in trees.items() if not tree.nodes], np.int64)
    for types, patterns in _by_scan(grid, scanned, ceilings, margin):
        for each in np.unique(types).tolist():
            listed[each].append(patterns.take(np.flatnonzero(types == each)))
        yield types, patterns
    if margin >= 0:
        yield from interpolated_patterns(grid, between, listed, ceilings - margin)
        for types in _other_types(grid, trees, between):
            cases = Choice.anything(len(types), len(grid.prices))
            yield from near_best(grid, outer_sets, types, cases, ceilings, margin)


def _by_scan(grid: Grid, scanned: Indices, ceilings: Indices, margin: int) -> Iterator[tuple[Indices, Rows]]:
    wants, floors, work = grid.part.wants, ceilings - margin, 0
    require((wants.lengths[scanned] == 1).all(), "a tree has no nodes, but several profiles want its content")
    require((grid.part.size[scanned] == 1).all(), "a tree has no nodes, but its content's size is not 1")
    profile = wants.index[wants.start[scanned]]
    for types in (scanned[profile == each] for each in np.unique(profile)):
        scan = Scan(grid, types, margin)
        scan.aim_at(types, floors[types])
        kept = []
        for patterns in filter(len, scan.patterns()):
            work += len(patterns) * (int(grid.part.cost[types[0]]) + len(types))
            within_limit(work, LINK_BITS, "links to follow for its patterns")
            kept.append(patterns)
        for found, patterns, profits in reaching(grid, types, stacked(kept), floors):
            require((profits <= ceilings[found]).all(), ABOVE_CEILING)
            yield found, patterns


def _spans(grid: Grid, trees: Mapping[int, PricingTree]) -> list[Span]:
    return spans(grid.part, trees) if grid.interpolate else []


def _other_types(grid: Grid, trees: Mapping[int, PricingTree], between: list[Span]) -> Iterator[Indices]:
    """Yield batches of the types that have no tree and are not interpolated."""
    done = np.concatenate([np.array(list(trees), np.int64), *(span.types for span in between)])
    types = np.delete(np.arange(len(grid.part.copies)), done)
    return (types[batch] for batch in grid.part.batches(types))
