"""The most that a certificate may ask of the checker. Each limit is a power of two, given by its bits."""

# Subsets tried at once for one content: a millisecond of work.
SUBSET_BITS = 16
# Entries in the tables of one elimination order: 256 MB, and about a second.
TABLE_BITS = 25
# Subsets in the scan of one popularity: about half a minute. Its tables have 256 kB each.
SCAN_BITS, SCAN_TABLE_BITS = 34, 10
# Steps in a content's value. Sums of a few such numbers, and of prices cut to `PROHIBITIVE`, fit int64.
STEP_BITS = 56
# A price that no pattern within any allowed margin can pay.
PROHIBITIVE = 4 << STEP_BITS
# Patterns held in memory: some hundreds of MB.
PATTERN_BITS = 22
# Links followed to value the patterns: some seconds.
LINK_BITS = 28
# Columns priced, over all nodes of the branch and bound: about a minute.
PRICING_BITS = 32
# Steps for each link and cache by which rounding can raise a bound. It adds at most 257 for a request.
ROUNDING_BITS = 12
# The length of a number beyond what the part's values need. Longer ones make arithmetic slow.
SPARE_BITS = 1 << 14
# The sum of the sizes, so that loads fit int64.
SIZE_BITS = 49
# Links once users are split by their gains: some GB.
SPLIT_BITS = 26
# Requests times caches for one content, where users are not split: 128 MB.
UNSPLIT_TABLE_BITS = 24
# Pairs of amounts in the trees on unsplit gains, over all contents: about a minute.
AMOUNT_BITS = 25
# Links followed for the contents with shares: some seconds.
OFFER_BITS = 29
# Entries in the tables of one zone, and in those of all zones for all contents: 1 GB, and about a minute.
ZONE_BITS, ZONES_BITS = 24, 33
