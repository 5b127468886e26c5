# @package _global_
# The published benchmark: `make release` runs this and freezes it. It uses no outside data.
# A rung that cannot be closed takes the whole limit, so four ladders share their last rung.
sweep:
  seed: range(2)
  # We, a baseline, and the peers: the textbook model on HiGHS and on SCIP.
  paired:
    method: [auto, greedy, compact, compact]
    backend: [highs, highs, highs, scip]
    certify: [true, false, false, false]
    limits.seconds: [120, 120, 10, 10]

blocks:
  # The instances of version 1.0.
  # Cells in the plane, with ever more caches.
  - family: geometric
    ladder: &mixed
      name: mixed
      tests: Small networks of each shape (cells, rings, hierarchies, random links and hubs), for a first test of a solver.
    family.support: 30
    paired:
      family.caches: [3, 4, 6, 8, 12, 16, 24, 32, 48]
      family.users: [10, 20, 40, 60, 80, 100, 120, 160, 200]
      family.contents: [40, 100, 200, 300, 400, 500, 500, 500, 500]
      family.capacity: [3, 5, 8, 10, 10, 10, 10, 10, 10]
  # One popularity for all, steep or flat.
  - family: geometric
    ladder: *mixed
    family.caches: [8, 16, 32]
    family.zipf: [0.3, 0.8]
    family.users: 150
    family.contents: 1000
    family.support: null
  # Links with no geometry, rings and hierarchies, with unequal capacities.
  - family: bipartite
    ladder: *mixed
    family.shape: [random, ring, tree]
    family.caches: [7, 15, 31]
    family.degree: 3
    family.contents: 300
    family.support: 20
    family.capacity: 12
    family.spread: 0.5
  # Dense demand on random links, where the LP leaves a gap.
  - family: bipartite
    ladder: *mixed
    family.caches: [8, 12, 16, 20, 24]
    family.degree: 3
    family.users: 120
    family.contents: 100
    family.support: 40
    family.capacity: 6
    seed: range(3)
  # Hundreds of caches, and a small vertex cover.
  - family: cover
    ladder: *mixed
    family.cover: [2, 4, 6, 8]
    family.caches: 200
    family.users: 20
    family.support: 200
    family.capacity: 1

  # Two contents, and a hard problem inside.
  - family: reduction
    ladder: &two
      name: two-contents
      tests: Maximum cut, set cover, satisfiability and Steiner triples, encoded with two contents. Here the choice of caches for one content is the whole problem.
    family.problem: max_cut
    family.caches: [8, 12, 16, 24, 32, 40]
    family.max_weight: 10
  - family: reduction
    ladder: *two
    family.problem: set_cover
    family.caches: [10, 20, 30, 40]
    family.width: 4
    family.max_weight: 5
  - family: reduction
    ladder: *two
    family.problem: sat
    family.caches: [12, 20, 40, 80]
  - family: reduction
    ladder: *two
    family.problem: steiner
    family.caches: [9, 27, 81]
    seed: 0

  # Solvable, but a certificate takes far longer. So one run seeks the optimum alone.
  - family: reduction
    ladder: *two
    family.problem: max_cut
    family.caches: [60, 80]
    family.max_weight: 10
    paired: &also_uncertified
      method: [auto, auto, greedy, compact, compact]
      backend: [highs, highs, highs, highs, scip]
      certify: [true, false, false, false, false]
      limits.seconds: [60, 120, 120, 10, 10]
  - family: reduction
    ladder: *two
    family.problem: set_cover
    family.caches: [60, 80]
    family.width: 4
    family.max_weight: 5
    paired: *also_uncertified

  # Large hard problems. Without a certificate to make, the search gets tighter bounds.
  - &large
    ladder: *two
    family: reduction
    family.problem: max_cut
    family.caches: [200, 400]
    family.max_weight: 10
    seed: 0
    paired: {<<: *also_uncertified, limits.seconds: [120, 120, 120, 10, 10]}
  - {<<: *large, family.problem: set_cover, family.caches: 400, family.width: 4, family.max_weight: 5}
  - {ladder: *two, family: reduction, family.problem: sat, family.caches: 400, seed: 0}

  # Each of the paper's parameters, moved away from one open instance of version 1.0.
  - &random_links
    ladder:
      name: C
      tests: Ever more caches, of which each of 400 users reaches five at random. The network grows as wide as it can.
    family: bipartite
    family.caches: [6, 9, 12, 15, 18, 21, 40, 60, 120]
    family.degree: 5
    family.users: 400
    family.contents: 200
    family.capacity: 4
    family.support: null
    seed: 0
  - <<: *random_links
    ladder:
      name: U
      tests: Ever more users on 40 caches. With few users, many caches are twins and can be merged.
    family.caches: 40
    family.users: [3, 6, 10, 15, 20, 60, 400]
  - <<: *random_links
    ladder:
      name: K
      tests: Ever smaller capacities on 40 caches. Room for most of the 200 contents is easy, and little room is hard.
    family.caches: 40
    family.capacity: [190, 170, 150, 100, 40, 4]
  - <<: *random_links
    ladder:
      name: lambda
      tests: Ever more contents that one user requests (λ), from one to all 200, on 40 caches.
    family.caches: 40
    family.support: [1, 2, 3, 6, null]
  - &vertex_cover
    ladder:
      name: vc
      tests: An ever larger vertex cover, vc(G), among 100 caches and 100 users, and at last among 300 of each. Every link touches one of its hubs.
    family: cover
    family.cover: [2, 4, 8, 12, 24, 64, 100]
    family.caches: 100
    family.contents: 300
    family.support: 30
    family.capacity: 2
    family.density: 0.2
    seed: 0
  - {<<: *vertex_cover, family.cover: 300, family.caches: 300, family.users: 300, family.density: 0.05}

  # The sizes that the field runs. The peers' model fits only the first rungs.
  - &cells
    ladder:
      name: cells
      tests: Overlapping cells in the plane under one Zipf popularity, from 10 caches to made-up cities of 1,000 and 3,000.
    family: geometric
    family.support: null
    seed: 0
    paired: {family.caches: [10, 20], family.users: [200, 400]}
  - <<: *cells
    paired:
      - family.caches: [50, 100, 300, 1000, 3000]
        family.users: [1000, 2000, 6000, 15000, 30000]
        family.contents: [1000, 1000, 1000, 10000, 10000]
        family.capacity: [20, 20, 20, 100, 100]
      - &without_peers {method: [auto, greedy], backend: [highs, highs], certify: [true, false], limits.seconds: [120, 120]}
  - &gains
    <<: *cells
    ladder:
      name: gains
      tests: Cells whose links have three levels of gain, by distance, from 5 caches to 500.
    family.max_gain: 3
    paired: {family.caches: [5, 10], family.users: [100, 200]}
  - <<: *gains
    paired:
      - {family.caches: [20, 40, 100, 500], family.users: [400, 800, 2000, 10000]}
      - *without_peers
  - ladder:
      name: sizes
      tests: Cells with contents of sizes from 1 to 10, from 2 caches to 100. Each cache is a knapsack as well.
    family: geometric
    family.contents: 200
    family.support: 30
    family.capacity: 50
    family.max_size: 10
    seed: 0
    paired: {family.caches: [2, 3, 6, 12, 100], family.users: [20, 30, 60, 120, 1000]}

  # Two open instances get a second search, with no certificate to make.
  - <<: *random_links
    family.caches: 60
    paired: &uncertified {method: [auto], backend: [highs], certify: [false], repeat: [1], limits.seconds: [120]}
  - <<: *gains
    paired: [{family.caches: [500], family.users: [10000]}, *uncertified]
