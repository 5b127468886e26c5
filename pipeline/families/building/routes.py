"""What a cache saves a request that would otherwise travel through a network to its origin."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from homnc_core.arrays.rows import Rows
from pipeline.families.building.portable_random import Floats, Indices

_DISTANCES_AT_ONCE = 2**22


class Routes:
    """`length` is a whole number, 1 or more, for each entry of `neighbours`. So all distances are exact."""

    def __init__(self, neighbours: Rows, length: Indices) -> None:
        index, start = neighbours.index.copy(), neighbours.start.astype(np.int32)
        self._graph = sparse.csr_array((length.astype(float), index, start), (len(neighbours),) * 2)

    def distances(self, source: int) -> Floats:
        """Return the distance to each node, which is infinite where no route leads."""
        return csgraph.dijkstra(self._graph, indices=source)

    def remote_node(self) -> int:
        """Return the last of the least-connected nodes in the largest component."""
        component = csgraph.connected_components(self._graph)[1]
        nodes = np.flatnonzero(component == np.bincount(component).argmax())[::-1]
        return int(nodes[np.diff(self._graph.indptr)[nodes].argmin()])

    def savings(self, links: Rows, sites: Indices, to_origin: Floats, hops: int) -> tuple[Rows, Indices]:
        """Return the links, of at most `hops`, to sites that are nearer than the origin, and by how much."""
        node = links.owner
        saved = to_origin[node]
        step = max(_DISTANCES_AT_ONCE // len(to_origin), 1)
        limit = hops * self._graph.data.max(initial=0)
        for first in range(0, len(sites), step):
            own = np.flatnonzero((links.index >= first) & (links.index < first + step))
            distances = csgraph.dijkstra(self._graph, indices=sites[first : first + step], limit=limit)
            saved[own] -= distances[links.index[own] - first, node[own]]
        kept = np.isfinite(saved) & (saved > 0)
        return Rows.from_pairs(node[kept], links.index[kept], len(links)), saved[kept].astype(np.int64)
