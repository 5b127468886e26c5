"""The claims of Pintér and Stangl's paper, each with a verdict computed from the rows."""

from pipeline.analysis.claims import lemmas, question, theorem
from pipeline.analysis.claims.finding import Finding, Verdict
from pipeline.analysis.exhibits import Section, Table
from pipeline.analysis.rows.frame import Frame
from pipeline.analysis.rows.runs import homogeneous

CLAIMS = {
    "Lemma 4": (
        "The pattern model has C global rows, and one local row and 2^C + C columns a content.",
        lemmas.block_structure,
    ),
    "Lemma 5": ("That model has the instance's optimum, and decides targets rightly.", lemmas.exactness),
    "Lemma 6": ("Merging twin caches keeps the optimum.", lemmas.twins_keep_the_optimum),
    "Corollary 2": (
        "At most 2^U, and at most 2p + 2^(2p), caches are left, however many twins there were.",
        lemmas.few_caches_are_left,
    ),
    "Theorem 1": (
        f"The exponent of |S| in the time of nfold stays under {theorem.CONSTANT} for every C, while that of "
        "dp's states is about C.",
        theorem.exponent_is_constant,
    ),
    "The closing question": ("How does the cost grow with C?", question.dependence_on_caches),
}


def findings(runs: Frame) -> dict[str, Finding]:
    """The paper claims nothing of gains and sizes."""
    runs = homogeneous(runs)
    return {claim: examine(runs) for claim, (_, examine) in CLAIMS.items()}


def is_study(found: dict[str, Finding]) -> bool:
    """Tell whether the runs bear on enough claims for these to open the report."""
    verdicts = [finding.verdict for finding in found.values()]
    return Verdict.CONTRADICTED in verdicts or 2 * verdicts.count(Verdict.NOT_TESTED) <= len(verdicts)


def section(found: dict[str, Finding]) -> Section:
    """The claims that the runs do not test are left out."""
    found = {claim: one for claim, one in found.items() if one.verdict is not Verdict.NOT_TESTED}
    rows = [(claim, str(one.verdict), CLAIMS[claim][0], one.evidence) for claim, one in found.items()]
    header = ("claim", "verdict", "statement", "evidence")
    table = Table("claims", "Verdicts on the paper's claims.", header, rows)
    lead = (
        "Pintér and Stangl prove that HomNC is fixed-parameter tractable in the number of caches. "
        "Experiments can "
        "contradict a theorem, but never prove one. experiment=validation tests all of their claims."
    )
    exhibits = [exhibit for finding in found.values() for exhibit in finding.exhibits]
    return Section("claims", "The paper's claims", lead, [table, *exhibits])
