"""What the stages of a solve share. Reading it changes nothing."""

from collections.abc import Generator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from homnc_core.methods.contract import Outcome, Task
from homnc_core.methods.options import Options
from homnc_core.methods.priced.city.auction import Auction
from homnc_core.methods.priced.city.first_order import Relaxation
from homnc_core.methods.priced.city.size import Size, size_of
from homnc_core.methods.priced.incumbent import Incumbent
from homnc_core.methods.priced.lp.box_step import MasterSolution
from homnc_core.methods.priced.pricing.contract import PricingResult
from homnc_core.methods.priced.pricing.pricer import Pricer
from homnc_core.methods.priced.work import Work
from homnc_core.methods.shared.content_types import ContentTypes
from homnc_core.problem import Problem
from homnc_core.reductions.gains import is_priced_unsplit, split_gains
from homnc_core.solution import Proof, Statistics, Stopped

# A smaller relative gap is the rounding of prices to whole steps.
_LEAST_LP_GAP = 2.0**-40
# Beside the main line, a stage for cities rests for some times the work of its turn: fewer, the less the
# main line is likely to achieve.
_MOST_RESTS = 15
_CACHES_FOR_ONE_REST = 2500
_RESTS_IN_WIDE_CITIES = 2


class Pause(NamedTuple):
    """Ends a turn. The stage may `call` another by name, and `rest` while the others do so much work."""

    call: str | None = None
    rest: float = 0.0


# A stage that has no more to give returns.
Turns = Generator[Pause, None, None]


@dataclass
class State:
    types: ContentTypes
    task: Task
    options: Options
    incumbent: Incumbent
    size: Size
    # The stages for cities that the main line still waits for.
    leading: set[str]
    work: Work = field(default_factory=Work)

    # From the scheduler: the work that the present turn may take, and whether it is a closing one.
    slice: float = 0.0
    closing: bool = False

    # From `relaxation`, once its prices are near their best; and from `auction`, after its first cycle.
    relaxation: Relaxation | None = None
    relaxation_is_close: bool = False
    auction: Auction | None = None
    # From `prices` on: the known columns, and the best of them at the present prices.
    pricer: Pricer | None = None
    priced: PricingResult | None = None
    # From `columns`: the last solution of the master until it is rounded, and whether the prices still move.
    master: MasterSolution | None = None
    prices_are_final: bool = False
    # Whether `priced` holds each type's true best profit, and the work that was enough to find any one.
    profits_are_exact: bool = False
    search_limit: int = 0
    # Why the main line has ended short of a proof, if it has.
    gave_up: Stopped | None = None
    # From `solver`: its answer, and whether that leaves nothing to search for.
    solver_outcome: Outcome | None = None
    solver_decided: bool = False

    pricing_rounds: int = 0
    core_types: int = 0
    core_patterns: int = 0
    nodes: int = 0

    @classmethod
    def of(cls, problem: Problem, task: Task) -> Self:
        types = ContentTypes.of(problem if is_priced_unsplit(problem) else split_gains(problem))
        options = Options(**task.options)
        size = size_of(types, options, task.budget.remaining) if options.relaxation else Size.TOWN
        leading = {name for name in ("auction", "zones") if getattr(options, name) and size is not Size.TOWN}
        return cls(types, task, options, Incumbent(types, task), size, leading)

    def city_pause(self, work_before: int) -> Pause:
        """Return the pause of a stage for cities, which rests longer while the main line runs."""
        if self.leading or (self.gave_up and self.size is not Size.TOWN):
            return Pause()
        rests = min(_MOST_RESTS, _CACHES_FOR_ONE_REST / self.types.problem.caches)
        if self.size is Size.WIDE_CITY:
            rests = min(rests, _RESTS_IN_WIDE_CITIES)
        return Pause(rest=rests * (self.work.done - work_before))

    @property
    def over(self) -> bool:
        return self.solver_decided or self.incumbent.decided or self.task.budget.stopped is not None

    def pricing(self) -> tuple[Pricer, PricingResult]:
        """For the stages that follow `prices`."""
        assert self.pricer is not None
        assert self.priced is not None
        return self.pricer, self.priced

    def outcome(self) -> Outcome:
        """Return the better of our own answer and the solver's."""
        own, general = self._own_outcome(), self.solver_outcome
        if general is None or own.optimal:
            return own
        if self.task.log_proof and self.types.problem.extended:
            # The exact search seldom ends here, and a certificate can back only its own bound.
            return own.improving(replace(general, upper_bound=None))
        best = general.improving(own)
        if general.value <= own.value and best.proof is own.proof and best.upper_bound == own.upper_bound:
            return own
        known: dict[str, Any] = {
            name: value for name, value in vars(own.statistics).items() if value is not None
        }
        statistics = replace(general.statistics, **known)
        statistics = replace(statistics, nodes=general.statistics.nodes)
        return replace(best, finished_by="compact", statistics=statistics)

    def _own_outcome(self) -> Outcome:
        incumbent = self.incumbent
        stopped = self.task.budget.stopped or self.gave_up or Stopped.FINISHED
        if incumbent.decided:
            stopped = Stopped.FINISHED if incumbent.value == incumbent.bound else Stopped.TARGET
        gap = float(1 - incumbent.value / incumbent.lp_bound) if incumbent.lp_bound else 0.0
        statistics = Statistics(
            content_types=len(self.types),
            pricing_rounds=self.pricing_rounds,
            core_types=self.core_types,
            core_patterns=self.core_patterns,
            nodes=self.nodes,
            lp_gap=gap if gap > _LEAST_LP_GAP else 0.0,
        )
        proof_log = replace(incumbent.proof_log, spare=incumbent.by_shares)
        return Outcome(
            placement=incumbent.placement,
            value=incumbent.value,
            upper_bound=incumbent.bound,
            proof=Proof.EXACT,
            stopped=stopped,
            proof_log=proof_log if self.task.log_proof else None,
            statistics=statistics,
        )
