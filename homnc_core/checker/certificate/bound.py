"""Confirming the upper bound that a certificate proves. `docs/certificates.md` has the whole argument."""

from fractions import Fraction
from typing import Any

import numpy as np

from homnc_core.arrays.exact import integers
from homnc_core.arrays.rows import Rows, firsts
from homnc_core.checker.certificate.core import CoreProgram
from homnc_core.checker.certificate.document import PartProof, fields, items, look_up, read_proof
from homnc_core.checker.certificate.grid import Grid
from homnc_core.checker.certificate.limits import ROUNDING_BITS
from homnc_core.checker.certificate.listing import candidates, ceilings
from homnc_core.checker.certificate.merging import Merged, distinct_rows
from homnc_core.checker.certificate.part import Indices, MergedPart, stacked
from homnc_core.checker.certificate.shares import confirmed_bound
from homnc_core.checker.certificate.unsplit import unsplit_bound
from homnc_core.checker.faults import OTHER_INSTANCE, CertificateError, OtherInstanceError, require, shown
from homnc_core.instance import Instance

# Version 2 added orders, scans and `interpolate`, and version 3 `shares`.
# A certificate has the least version that will do.
FORMAT_VERSIONS = (1, 2, 3)

_OPEN = "its prices leave its bound open, and it has no nodes"


def proven_bound(instance: Instance, certificate: Any) -> Fraction:
    """Return a value that no allocation exceeds, or raise `CertificateError`."""
    require(isinstance(certificate, dict), "it is not an object")
    version = certificate.get("format_version")
    known = type(version) is int and version in FORMAT_VERSIONS
    require(known, f"its format_version is {shown(version)}, and this homnc reads only 1 to 3")
    kind = "unsplit" if version > 1 and "unsplit" in certificate else "parts"
    _, instance_id, entries = fields(certificate, "it", "format_version", "instance_id", kind)
    if not isinstance(instance_id, str) or instance_id != instance.instance_id:
        raise OtherInstanceError(OTHER_INSTANCE)
    if kind == "unsplit":
        return unsplit_bound(instance, entries)

    merged = Merged(instance._data)
    expected = len(merged.components)
    require(len(items(entries, "'parts'")) == expected, f"it has {len(entries)} parts, not {expected}")
    caches = dict(zip(instance.caches, merged.cache_of.tolist(), strict=True))
    contents = {name: number for number, name in enumerate(instance.contents)}
    bound, done = Fraction(0), set()
    for number, entry in enumerate(entries):
        try:
            require(isinstance(entry, dict), "it is not an object")
            listed = look_up(entry.get("caches"), caches, "cache")
            require(len(listed) and listed.min() >= 0, "it has no cache, or one that can serve nobody")
            component = int(merged.component_of[listed[0]])
            whole = np.array_equal(np.sort(listed), merged.components[component])
            require(whole and component not in done, "its caches are not those of one further component")
            done.add(component)
            part = merged.part(listed)
            if version > 2 and "shares" in entry:
                units = confirmed_bound(entry, part, contents)
            else:
                proof = read_proof(entry, part, contents, version)
                confirm(part, proof)
                units = proof.bound
        except CertificateError as error:
            raise type(error)(f"in part {number}, {error}") from None
        bound += units * part.unit
    return bound


def confirm(part: MergedPart, proof: PartProof) -> None:
    """Confirm that no allocation of the part reaches the goal, one unit above the bound."""
    part, free_demand = (part, 0) if proof.nodes else part.without_free_demand(proof.prices.numerators)
    goal = proof.bound + 1 - free_demand
    grid = Grid.of(part, proof.resolution, proof.prices, proof.cover, proof.interpolate)
    type_ceilings = ceilings(grid, proof.trees)
    margin = grid.margin(type_ceilings, goal)
    # No rounding explains a wider margin, so listing its patterns would only delay the fault.
    require(proof.nodes or margin >> ROUNDING_BITS <= part.cost @ part.total_size.astype(float), _OPEN)
    found = list(candidates(grid, proof.trees, type_ceilings, margin))
    if margin < 0:
        return
    types, patterns = _irredundant(part, found)
    choices = np.bincount(types, minlength=len(type_ceilings))
    if not choices.all():
        return

    class_of = np.full(len(type_ceilings), -1)
    class_of[proof.members.index] = proof.members.owner
    sure = (choices[types] == 1) & (class_of[types] < 0)
    needed, room = _settle(part, types, patterns, sure, goal, part.capacity)
    types, patterns = types[~sure], patterns.take(np.flatnonzero(~sure))
    first = firsts(types)
    values = part.values(types, patterns)
    own = types[first]
    root = _core(first.cumsum() - 1, part.copies[own], part.size[own], patterns, values, room, needed)
    live = root.survivors(np.arange(len(types)), proof.prices)
    if live is None:
        return

    require(proof.nodes, _OPEN)
    types, patterns = types[live], patterns.take(live)
    outside = class_of[types] < 0
    require(firsts(types[outside]).all(), "a content with a choice of patterns is in no class")
    _require_listed(proof, class_of[types[~outside]], patterns.take(np.flatnonzero(~outside)))
    needed, room = _settle(part, types, patterns, outside, needed, room)
    _classes(part, proof, room, needed).refute(proof.nodes, proof.counts)


def _irredundant(part: MergedPart, found: list[tuple[Indices, Rows]]) -> tuple[Indices, Rows]:
    """Return the irredundant ones of the candidates, ordered by type."""
    types = np.concatenate([np.zeros(0, np.int64), *(types for types, _ in found)])
    patterns = stacked([patterns for _, patterns in found])
    kept = np.flatnonzero(part.irredundant(types, patterns))
    kept = kept[types[kept].argsort(kind="stable")]
    return types[kept], patterns.take(kept)


def _settle(
    part: MergedPart, types: Indices, patterns: Rows, which: Indices, needed: int, room: Indices
) -> tuple[int, Indices]:
    """Fix some types in their patterns. Return the value that is still needed, and the room that is left."""
    value, loads = part.place(types[which], patterns.take(np.flatnonzero(which)))
    return needed - value, room - loads


def _require_listed(proof: PartProof, classes: Indices, patterns: Rows) -> None:
    both = stacked([proof.patterns, patterns])
    listed, wanted = np.split(distinct_rows(both.start, both.index)[0], [len(proof.patterns)])
    found = np.isin(classes << 32 | wanted, proof.columns.owner.astype(np.int64) << 32 | listed)
    require(found.all(), "a class lacks a pattern that its contents can take")


def _classes(part: MergedPart, proof: PartProof, room: Indices, needed: int) -> CoreProgram:
    """Return the certificate's classes as a core, with each value relative to its class's first."""
    members, patterns, group = proof.members, proof.patterns, proof.columns.owner
    pairs = proof.columns.take(members.owner)
    values = part.values(members.index[pairs.owner], patterns.take(pairs.index))
    base = values[pairs.start[:-1]]
    differences, value = values - base[pairs.owner], np.zeros(len(patterns), object)
    value[pairs.index] = differences
    alike = value[pairs.index] == differences
    require(alike.all(), "the contents of a class differ in their patterns' values")
    copies, size = part.copies[members.index], part.size[members.index[members.start[:-1]]]
    require((part.size[members.index] == size[members.owner]).all(), "the contents of a class differ in size")
    needed -= base @ copies.astype(object)
    return _core(group, np.add.reduceat(copies, members.start[:-1]), size, patterns, value, room, needed)


def _core(
    group: Indices, copies: Indices, size: Indices, patterns: Rows, value: Indices, room: Indices, needed: int
) -> CoreProgram:
    pattern, example = distinct_rows(patterns.start, patterns.index)
    return CoreProgram(group, copies, size, patterns.take(example), pattern, integers(value), room, needed)
