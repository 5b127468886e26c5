"""What the rows say about one claim."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from pipeline.analysis.exhibits import Figure, Table


class Verdict(StrEnum):
    SUPPORTED = "supported"
    CONTRADICTED = "contradicted"
    INCONCLUSIVE = "inconclusive"
    MEASURED = "measured"
    NOT_TESTED = "not tested"


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    evidence: str
    exhibits: Sequence[Table | Figure] = ()
