"""DIMACS CNF, weighted edge lists in the Biq Mac layout, OR-Library set-cover files and Steiner triples."""

import re
from collections.abc import Callable

import numpy as np

from homnc_core.arrays.exact import Rationals
from homnc_core.arrays.rows import Rows, firsts
from homnc_core.errors import InputError
from homnc_core.formats.disk.decoding import read_text
from homnc_core.formats.messages import warn
from pipeline.families.building.hard_problems import Formula, MaxCut, SetCover, Source
from pipeline.families.building.portable_random import Indices
from pipeline.families.inputs.tokens import Tokens

MOST = 10**7
_FEWEST_POINTS = 7

# SATLIB's files end with a line "%" and a line "0", which is not a clause.
_SATLIB_END = re.compile(r"\n[ \t]*%\s+0\s*\Z")


def read(path: str, problem: str | None, encoding: str | None, decimal: str | None) -> Source:
    """Return the problem in the file. Where `problem` is None, the file's layout tells which it is."""
    tokens = Tokens.of(path, _SATLIB_END.sub("", read_text(path, encoding)), decimal)
    if not len(tokens):
        raise InputError(f"{path} is empty, or all comments. Get a complete copy of it.")
    if problem in (None, "set_cover") and (triples := _steiner_system(tokens)):
        return triples
    if problem is not None:
        return _READERS[problem](tokens)
    if tokens.text[0].as_py().lower() == "p":
        return _formula(tokens)
    readings = {name: _attempt(_READERS[name], tokens) for name in ("max_cut", "set_cover")}
    sources = [reading for reading in readings.values() if not isinstance(reading, InputError)]
    if len(sources) == 1:
        return sources[0]
    if sources:
        raise InputError(f"{path} may hold a graph or sets. Give family.problem=max_cut or set_cover.")
    likely = "max_cut" if _looks_like_edges(tokens) else "set_cover"
    raise InputError(f"{readings[likely]} (It was read as {likely}: if it is not, give family.problem.)")


def _attempt(reader: Callable[[Tokens], Source], tokens: Tokens) -> Source | InputError:
    try:
        return reader(tokens)
    except InputError as error:
        return error


def _lines(tokens: Tokens) -> tuple[Indices, Indices]:
    """Return where each line starts, and how many words it has."""
    start = np.flatnonzero(firsts(tokens.line))
    return start, np.diff(start, append=len(tokens))


def _looks_like_edges(tokens: Tokens) -> bool:
    lengths = _lines(tokens)[1][1:]
    return bool(2 * (lengths == 3).sum() >= len(lengths) or (lengths == 2).all())


def _formula(tokens: Tokens) -> Formula:
    """`p cnf VARIABLES CLAUSES`, then each clause's literals and a 0."""
    tokens.require(2, "its line `p cnf VARIABLES CLAUSES`")
    words = [word.lower() for word in tokens.text[:2].to_pylist()]
    if words != ["p", "cnf"]:
        raise tokens.fault(
            int(words[0] == "p"),
            "does not fit the first line of DIMACS CNF, `p cnf VARIABLES CLAUSES`. "
            "Give that line first, and start a comment with `c`.",
        )
    variables = tokens.number(2, "a number of variables", MOST)
    clauses = tokens.number(3, "a number of clauses", MOST)
    literal = tokens[4:].whole("a literal", -variables, variables)
    unclosed = bool(literal[-1:].any())
    _require_count(tokens, 3, clauses, int((literal == 0).sum()) + unclosed, "clauses")
    if unclosed:
        warn(f"{tokens.place(-1)}: the last clause does not end with 0. Check that the file is complete.")
    clause, literal = (literal == 0).cumsum()[literal != 0], literal[literal != 0]
    return Formula(variables, Rows.from_pairs(clause, abs(literal) - 1 + variables * (literal < 0), clauses))


def _max_cut(tokens: Tokens) -> MaxCut:
    """`VERTICES EDGES`, then a line `FROM TO WEIGHT` for each edge."""
    vertices, start = _lines_of_three(tokens, "vertices", "edges", "FROM TO WEIGHT")
    ends = tokens[np.column_stack([start, start + 1]).ravel()].whole("a vertex", 1, vertices) - 1
    return MaxCut(vertices, Rows.from_table(ends.reshape(-1, 2)), tokens[start + 2].amounts())


def _triples(tokens: Tokens) -> SetCover:
    """`POINTS TRIPLES`, then a line of three points for each triple. A point costs 1."""
    points, _ = _lines_of_three(tokens, "points", "triples", "POINT POINT POINT")
    holders = Rows.from_table(tokens[2:].whole("a point", 1, points).reshape(-1, 3) - 1)
    return SetCover(Rationals.of(np.ones(points, np.int64)), holders)


def _steiner_system(tokens: Tokens) -> SetCover | None:
    """Triples look just like weighted edges, but for this: each two points share exactly one line."""
    problem = _attempt(_triples, tokens)
    if not isinstance(problem, SetCover) or (problem.elements.lengths != 3).any():
        return None
    points, triples = len(problem.cost), np.sort(problem.elements.index.reshape(-1, 3)).astype(np.int64)
    if points < _FEWEST_POINTS or 6 * len(triples) != points * (points - 1):
        return None
    pairs = triples[:, [0, 0, 1]] * points + triples[:, [1, 2, 2]]
    return problem if len(np.unique(pairs)) == pairs.size else None


def _lines_of_three(tokens: Tokens, items: str, lines: str, layout: str) -> tuple[int, Indices]:
    """The first line counts the items and the lines. Return the former, and where each other line starts."""
    count = tokens.number(0, f"a number of {items}", MOST)
    announced = tokens.number(1, f"a number of {lines}", MOST)
    start, lengths = _lines(tokens)
    for line in np.flatnonzero(lengths != np.where(start, 3, 2))[:1]:
        wanted = layout if line else f"{items} {lines}".upper()
        raise tokens.fault(start[line], f"begins a line of {lengths[line]} numbers. Write `{wanted}`.")
    _require_count(tokens, 1, announced, len(start) - 1, lines)
    return count, start[1:]


def _set_cover(tokens: Tokens) -> SetCover:
    """`ELEMENTS SETS`, then the lists by element of the `scp` files, or those by set of the `rail` files."""
    elements = tokens.number(0, "a number of elements", MOST)
    sets = tokens.number(1, "a number of sets", MOST)
    try:
        problem = _by_element(tokens, elements, sets)
    except InputError:
        if not _has_a_line_a_set(tokens, sets):
            raise
        problem = _by_set(tokens, elements, sets)
    for element in np.flatnonzero(problem.elements.lengths == 0)[:1]:
        raise InputError(
            f"{tokens.path}: no set holds element {element + 1}, so there is no cover. Add it to one."
        )
    return problem


def _has_a_line_a_set(tokens: Tokens, sets: int) -> bool:
    """Whether just `sets` lines follow the first, each with a cost, a length, and that many more."""
    start, lengths = _lines(tokens)
    if len(start) != 1 + sets or (lengths[1:] < 2).any():
        return False
    return tokens[start[1:] + 1].text.to_pylist() == list(map(str, lengths[1:] - 2))


def _by_element(tokens: Tokens, elements: int, sets: int) -> SetCover:
    """All the costs; then for each element, how many sets hold it, and which."""
    tokens.require(2 + sets, f"the last of its {sets:,} costs")
    _, element, member = _lists(tokens, 2 + sets, elements, 0, "element", sets)
    holders = Rows.from_pairs(element, tokens[member].whole("a set", 1, sets) - 1, elements)
    return SetCover(tokens[2 : 2 + sets].amounts(), holders)


def _by_set(tokens: Tokens, elements: int, sets: int) -> SetCover:
    """For each set, its cost, how many elements it holds, and which."""
    head, owner, member = _lists(tokens, 2, sets, 1, "set", elements)
    holders = Rows.from_pairs(tokens[member].whole("an element", 1, elements) - 1, owner, elements)
    return SetCover(tokens[head].amounts(), holders)


def _lists(tokens: Tokens, at: int, lists: int, lead: int, what: str, longest: int) -> tuple[Indices, ...]:
    """Walk lists of `lead` words, a length, and the members, which together fill the rest of the file.

    Return where each list starts, and for each member its list and its position.
    """
    heads, lengths = [], []
    for number in range(1, lists + 1):
        heads.append(at)
        lengths.append(tokens.number(at + lead, f"the length of the list for {what} {number}", longest))
        at += lead + 1 + lengths[-1]
    tokens.require(at, f"the end of the list for {what} {lists}")
    if at < len(tokens):
        raise tokens.fault(
            at, f"follows the last {what}. Remove it, or correct the counts on the first line."
        )
    head, length = np.array(heads, np.int64), np.array(lengths, np.int64)
    owner = np.arange(lists).repeat(length)
    return head, owner, (head + lead + 1 + length - length.cumsum())[owner] + np.arange(len(owner))


def _require_count(tokens: Tokens, at: int, announced: int, found: int, what: str) -> None:
    if found != announced:
        raise tokens.fault(
            at, f"{what} are announced, but {found:,} follow. Get a complete copy, or correct the count."
        )


_READERS: dict[str, Callable[[Tokens], Source]] = {
    "sat": _formula,
    "max_cut": _max_cut,
    "set_cover": _set_cover,
    "steiner": _triples,
}
