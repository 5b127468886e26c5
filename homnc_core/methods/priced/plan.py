"""The plan of a solve: all its stages, in the order in which they have a claim to the next turn.

The main line is `prices`, `columns` and `core`. The stages before it step in when they are due, or when
another calls them. `scheduler.Stage` explains the fields.
"""

from homnc_core.methods.priced.scheduler import Stage
from homnc_core.methods.priced.stages import (
    annealing,
    auction,
    columns,
    core,
    dive,
    fill,
    packing,
    prices,
    relaxation,
    rounding,
    single,
    solver,
    zones,
)

PLAN = (
    Stage("single", single.run, when=single.applies),
    Stage("popular", fill.popular, after=fill.work_before_popular, closes=True),
    Stage("greedy", fill.greedy, after=fill.work_before_greedy),
    Stage("solver", solver.run, lasts=True, closes=True),
    Stage("annealing", annealing.run, when=annealing.applies, after=annealing.first_work, share=0.4),
    Stage("relaxation", relaxation.run, after=relaxation.first_work, share=0.5, lasts=True),
    Stage("zones", zones.run, when=zones.applies, share=0.2, lasts=True),
    Stage("auction", auction.run, when=auction.applies, share=0.8, lasts=True),
    Stage("rounding", rounding.run, when=rounding.applies, after=rounding.first_work, closes=True),
    Stage("dive", dive.run, when=dive.applies, after=lambda state: state.options.first_dive, share=0.2),
    Stage("packing", packing.run, when=packing.applies, after=packing.first_work, share=0.4, lasts=True),
    Stage("prices", prices.run, when=lambda state: not state.leading),
    Stage("columns", columns.run, when=lambda state: state.priced is not None),
    Stage("core", core.run, when=lambda state: state.profits_are_exact),
    Stage("refill", fill.refill, after=fill.never, closes=True),
)
