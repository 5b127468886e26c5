"""Compiled steps on the caching graph. Rows come as the two arrays of a `Rows`."""

import numpy as np

from homnc_core.arrays.rows import Rows
from homnc_core.compiled.hashing import equal_rows, mix, table_size
from homnc_core.compiled.kernels import Bools, Int32s, Int64s, ReadInt32s, ReadInt64s, helper, kernel


def transposed(rows: Rows, columns: int) -> Rows:
    """Return each column's rows, in linear time."""
    return regrouped(rows, np.arange(len(rows), dtype=np.int32), np.arange(columns, dtype=np.int32))


def regrouped(rows: Rows, row_label: Int32s, column_label: Int32s) -> Rows:
    """Return, for each column label, the labels of the rows that meet it. Label -1 drops.

    Labels are numbered by first appearance, and the first row with a label stands for them all.
    """
    return Rows(*_regroup(rows.start, rows.index, row_label, column_label))


def twin_labels(rows: Rows, mergeable: Bools | None = None) -> Int32s:
    """Label rows by first appearance, giving mergeable rows that are equal one label."""
    return _twin_labels(rows.start, rows.index, np.ones(len(rows), bool) if mergeable is None else mergeable)


@kernel
def _regroup(start: ReadInt64s, index: ReadInt32s, row_label: Int32s, column_label: Int32s) -> tuple:
    columns = 0
    for label in column_label:
        columns = max(columns, label + 1)
    first = np.zeros(columns + 2, np.int64)
    last_row = np.empty(columns, np.int32)
    result = np.empty(len(index), np.int32)
    for writing in range(2):
        for column in range(columns):
            last_row[column] = -1
            first[column + 2] += first[column + 1]
        label = 0
        for row in range(len(row_label)):
            if row_label[row] != label:
                continue
            for entry in range(start[row], start[row + 1]):
                column = column_label[index[entry]]
                if column >= 0 and last_row[column] != label:
                    last_row[column] = label
                    if writing:
                        result[first[column + 1]] = label
                    first[column + 2 - writing] += 1
            label += 1
    return first[: columns + 1], result[: first[columns]]


@kernel
def _twin_labels(start: ReadInt64s, index: ReadInt32s, mergeable: Bools) -> Int32s:
    rows = len(start) - 1
    mask = table_size(rows) - 1
    table = np.zeros(mask + 1, np.int32)
    label = np.empty(rows, np.int32)
    labels = 0
    for row in range(rows):
        label[row] = labels
        if mergeable[row]:
            slot = 0
            for entry in range(start[row], start[row + 1]):
                slot = mix(slot, index[entry])
            slot &= mask
            while table[slot] and not equal_rows(start, index, row, table[slot] - 1):
                slot = (slot + 1) & mask
            if table[slot]:
                label[row] = label[table[slot] - 1]
                continue
            table[slot] = row + 1
        labels += 1
    return label


@helper
def root(parent: Int32s, vertex: int) -> int:
    """Find in a union-find forest, halving the path."""
    while parent[vertex] != vertex:
        parent[vertex] = parent[parent[vertex]]
        vertex = parent[vertex]
    return vertex


@kernel
def component_labels(start: ReadInt64s, index: ReadInt32s, columns: int) -> Int64s:
    """Label the columns by first appearance, giving those that rows connect one label."""
    parent = np.empty(columns, np.int32)
    for column in range(columns):
        parent[column] = column
    for row in range(len(start) - 1):
        for entry in range(start[row] + 1, start[row + 1]):
            one, other = root(parent, index[entry - 1]), root(parent, index[entry])
            parent[max(one, other)] = min(one, other)
    label = np.empty(columns, np.int64)
    labels = 0
    for column in range(columns):
        label[column] = labels if parent[column] == column else label[root(parent, column)]
        labels += parent[column] == column
    return label
