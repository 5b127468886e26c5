# A request log, on real sites and positions or in the plane.
name: trace
version: 1

path: null  # a table, a server's log, JSON Lines or a research trace; see docs/logs.md
user_column: null  # a name, or a number from 1
content_column: null
count_column: null  # null: a row is one request
time_column: null  # order the requests by it; null: the file's order
keep: null  # only the rows with 'COLUMN=VALUE', or a list of such; values of one column are alternatives
separator: null  # of the log: space, tab, comma, semicolon or the sign itself; null: found out
deal_to: null  # for a log that names no users: deal its requests to this many at random
users: null  # keep only this many of the busiest; null: all
contents: null  # keep only this many of the most requested; null: all
train: null  # keep only this first share of the requests, and give test_hit_ratio on the rest

size_unit: null  # take sizes from the log's bytes, in units of this many; capacities are in these units too
size_column: null  # null: the format's usual one. Naming one implies a size_unit of 1.
max_size: 1  # or else, sizes are drawn from 1 to this
size_skew: 0.0  # a size k has a chance in proportion to k^-size_skew

sites: null  # a table with the latitude and longitude of each cache
capacity_column: null  # its column of capacities, in place of capacity and spread
positions: null  # the same for users, in order; reused when there are too few
position_user_column: null  # its column of users' names, to match them by name
scatter: box  # users without positions lie in the box round the sites; or sites: near a site
place_by: order  # or name: a user then lies at the same made-up place in every log
radius: 300.0  # how far a user reaches, in metres
max_gain: 1  # a link's gain falls with its length, from this to 1
caches: null  # the first so many sites; null: all, or 8 where there are no sites
capacity: 20
spread: 0.0  # capacities fall evenly to (1 - spread) * capacity

column: null  # 'OURS=THEIRS', or a list of such
ignore_column: null  # a name, or a list of names
encoding: null
decimal: null  # point or comma
