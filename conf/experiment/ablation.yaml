# @package _global_
# What each technique of `priced` earns. A block with an anchor is a case, with every switch on. The blocks
# after it turn off one switch each, of those that can act there. `make ablation` prints the table.
seed: 1
method: priced
limits: {seconds: 4}

sweep:
  repeat: range(3)

blocks:
  # The kinds of case in `make bench`.
  - &cells {family: geometric, family.caches: 32, family.users: 600, family.capacity: 30, family.support: 100}
  - {<<: *cells, options.rounding: false}
  - {<<: *cells, options.listing_ahead: false}
  - {<<: *cells, options.elimination: false}
  - {<<: *cells, options.smoothing: false}
  - &catalogue {family: geometric, family.caches: 8, family.users: 1000, family.contents: 100000, family.capacity: 5000, family.support: 1000}
  - {<<: *catalogue, options.few_caches: false}
  - {<<: *catalogue, options.subgradient_steps: false}
  - {<<: *catalogue, options.sampled_prices: false}
  - {<<: *catalogue, options.listing_ahead: false}
  - {<<: *catalogue, options.rounding: false}
  - &scattered {family: bipartite, family.caches: 12, family.users: 1000, family.contents: 10000, family.capacity: 300, family.support: 200}
  - {<<: *scattered, options.few_caches: false}
  - {<<: *scattered, options.subgradient_steps: false}
  - {<<: *scattered, options.listing_ahead: false}
  - {<<: *scattered, options.subset_tables: false}
  - &few_users {family: cover, family.caches: 1000, family.users: 6, family.cover: 6, family.hub_caches: 0, family.contents: 10000, family.capacity: 1, family.support: null, family.zipf: 0.4, seed: [1, 2]}
  - {<<: *few_users, options.small_cover: false}
  - {<<: *few_users, options.smoothing: false}
  - &steiner {family: reduction, family.problem: steiner, family.caches: 27}
  - {<<: *steiner, options.subset_tables: false}
  - {<<: *steiner, options.listing_ahead: false}
  - &wide {family: geometric, family.caches: 500, family.users: 1000, family.contents: 30, family.capacity: 2, family.support: 5}
  - {<<: *wide, options.districts: false}
  - {<<: *wide, options.dive: false}
  - &small_cells {family: geometric, family.caches: 45, family.users: 600, family.capacity: 100, family.support: null, family.zipf: 0.56}
  - {<<: *small_cells, options.shared_popularity: false}
  - {<<: *small_cells, options.elimination: false}
  - {<<: *small_cells, options.iterated_local_search: false}
  - &sizes {family: geometric, family.users: 200, family.capacity: 200, family.max_size: 10}
  - {<<: *sizes, options.packing: false}
  - {<<: *sizes, options.cuts_by_worth: false}
  - &sizes_and_gains {family: geometric, family.capacity: 100, family.max_size: 50, family.size_skew: 1, family.max_gain: 4}
  - {<<: *sizes_and_gains, options.packing: false}
  - {<<: *sizes_and_gains, options.cuts_by_worth: false}

  # A hundred cells that overlap deeply, under one popularity.
  - &town {family: geometric, family.caches: 100, family.users: 800, family.capacity: 8, family.contents: 100, family.support: null, family.radius: 0.11, seed: 0}
  - {<<: *town, options.iterated_local_search: false}
  - {<<: *town, options.crossover: false}
  - {<<: *town, options.global_order: false}
  - {<<: *town, options.smoothing: false}
  - {<<: *town, options.dive: false}
  - {<<: *town, options.districts: false}
  - {<<: *town, options.cuts_by_worth: false}
  # Dense random links under one popularity.
  - &dense {family: bipartite, family.caches: 20, family.users: 300, family.degree: 4, family.support: null}
  - {<<: *dense, options.coverage_table: false}
  - {<<: *dense, options.shared_popularity: false}
  - {<<: *dense, options.subset_tables: false}
  - {<<: *dense, options.cuts_by_worth: false}
  - &denser {family: bipartite, family.caches: 28, family.users: 200, family.degree: 3, family.capacity: 10, family.contents: 300, family.support: null}
  - {<<: *denser, options.subset_tables: false}
  - {<<: *denser, options.iterated_local_search: false}
  # Many ties.
  - &ties {family: bipartite, family.caches: 24, family.users: 120, family.degree: 3, family.capacity: 4, family.contents: 30, family.support: 10, family.max_count: 1}
  - {<<: *ties, options.dive: false}
  - {<<: *ties, options.cuts_by_worth: false}
  # Two contents, and a hard problem inside.
  - &clauses {family: reduction, family.problem: sat, family.caches: 400, seed: 0, repeat: 0}
  - {<<: *clauses, options.annealing: false}
  # Too many knapsacks for the tree.
  - &knapsacks {family: geometric, family.caches: 20, family.users: 400, family.contents: 3000, family.capacity: 500, family.max_size: 50, repeat: 0}
  - {<<: *knapsacks, options.packing: false}
  # Weights that lie far apart.
  - &tiers {family._target_: pipeline.conf.far_weights.tiers}
  - {<<: *tiers, options.weight_tiers: false}
  - &noisy_tiers {family._target_: pipeline.conf.far_weights.noisy_tiers}
  - {<<: *noisy_tiers, options.snapping: false}
  # A city, in which the gap stays open.
  - &city {family: geometric, family.caches: 400, family.users: 4000, family.capacity: 20, family.support: null, repeat: 0}
  - {<<: *city, options.relaxation: false}
  - {<<: *city, options.auction: false}
  - {<<: *city, options.zones: false}
