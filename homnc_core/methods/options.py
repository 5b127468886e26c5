"""The options of `priced` and `auto`: a switch for each technique, and the thresholds that matter.

They are for study, as in `experiment=ablation`, and for tests. None changes an optimum.
*Work* counts operations of about a nanosecond, so that no choice depends on the machine's speed.
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Options:
    # The stages of the plan that a solve can do without.
    rounding: bool = True
    dive: bool = True
    annealing: bool = True
    packing: bool = True
    solver: bool = True
    relaxation: bool = True
    auction: bool = True
    zones: bool = True

    # Before the rounds: narrowing weights that lie far apart, and the first prices.
    weight_tiers: bool = True
    subgradient_steps: bool = True
    sampled_prices: bool = True
    # In the rounds.
    smoothing: bool = True
    few_caches: bool = True
    iterated_local_search: bool = True
    crossover: bool = True
    # In exact pricing. `global_order` offers elimination the order of all caches, beside each frame's own.
    small_cover: bool = True
    shared_popularity: bool = True
    coverage_table: bool = True
    subset_tables: bool = True
    elimination: bool = True
    global_order: bool = True
    listing_ahead: bool = True
    # In the search of the core. `snapping` computes a basis's prices in full precision.
    districts: bool = True
    cuts_by_worth: bool = True
    snapping: bool = True

    # A long solve rounds its master after this much work, and again whenever the work has doubled.
    first_rounding: float = 5e8
    # After this much work, a rounding is followed by a dive.
    first_dive: float = 4e9
    # A small instance that is still open after this much work gets local search too.
    first_annealing: float = 2e9
    # The simplex method holds a square with a side for each cache. This one takes 2 GB.
    most_rows: int = 16_000
    # With more rows, the simplex method is slow enough for smoothing to go first.
    most_exact_rows: int = 24
    # A type's first exact search gets about ten milliseconds. A harder one waits for the final prices.
    first_search_limit: int = field(default=1 << 23, metadata={"least": 1, "most": 1 << 50})
    # Elimination's tables then take 256 MB, of which only the part in use is real.
    most_entries: int = field(default=1 << 25, metadata={"most": 1 << 28})
    # Packing weighs so many copies for each cache, beside those of the best patterns.
    candidates: int = 150
    # Its first run has so many passes. It has stalled after so many longer runs that found nothing better.
    first_passes: int = field(default=8, metadata={"least": 1})
    stalled_runs: int = 2
    # Exact pricing is given up once the time left is less than so many of the passes that failed.
    hopeless_passes: float = 12.0
    # The first core has about so many columns for each cache beyond the ties.
    first_core: int = 12
    # A listing starts with so many patterns for a type.
    first_patterns: int = field(default=64, metadata={"least": 1, "most": 1 << 16})
    # A core of more columns would take many GB. With sizes, no search gets through a hundredth of that.
    most_columns: int = 20_000_000
    # A smaller core is searched in less time than it takes to split it into districts.
    least_split_columns: int = 500
    # Strong branching tries so many counts at a node. More hardly shrink the tree.
    branches: int = field(default=4, metadata={"least": 1})
    # Most cores are searched to the end with this much work.
    first_tree_work: float = 3e7
    # In `auto`, the MIP solver waits for so many seconds, beyond the least that it needs for such a model.
    head_start: float = field(default=0.35, metadata={"least": -3600})

    # A network with so many caches, or of this width, is a city: it starts with the relaxation.
    city_caches: int = 150
    city_width: int = 32
    # Any other network gets the stages for cities after this much work, or a fifth of its time limit.
    first_relaxation: float = 6e9
    # The relaxation takes about 20 bytes for each link of a request, with one popularity counted once.
    most_links: float = 1.5e8
    # Tables of this width take about 100 MB, and `check` needs some seconds for each thousand caches.
    most_zone_width: int = 15
