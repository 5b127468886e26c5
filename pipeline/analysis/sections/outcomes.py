"""What ran and how it ended."""

from homnc_core.display import counted, percentage
from pipeline.analysis.exhibits import Cell, Section, Table, listed, shortened, shown
from pipeline.analysis.rows.frame import Frame
from pipeline.analysis.rows.runs import SYMBOLS, Ending, censored
from pipeline.store import FAILURES, KILLED, SCORED, variants

_UNANSWERED = (*FAILURES, *KILLED, "refused")


def section(runs: Frame) -> Section:
    lead = (
        "A feasible run has an allocation that is not proven best: it comes from a heuristic, or stopped "
        "at a limit or a target. Every allocation's value was recomputed exactly. A replayed run is of an "
        "online policy, and a relaxed one gives a bound. Neither has an allocation."
    )
    return Section("runs", "What ran", " ".join([lead, *empty_places(runs)]), [_endings(runs), _ranges(runs)])


def empty_places(runs: Frame) -> list[str]:
    """Say which methods left places empty, if any did."""
    shares = [
        f"{own.first('variant')} ({percentage(float(own.numbers('empty_share').max()))})"
        for own in runs.where(runs.numbers("empty_share") > 0).split("variant")
    ]
    sentence = (
        f"Places were left empty, in a run up to this share of them: {listed(shares[:8])}. They gain nothing "
        "on the requests that the method saw, but could on later ones. rules.fill=true fills them."
    )
    return [sentence] if shares else []


def totals(runs: Frame, pending: int) -> list[tuple[str, int]]:
    counts = {
        "runs": len(runs),
        "instances": len(runs.distinct("instance_id")),
        "failed": len(runs.only(ending=Ending.FAILED)),
        "stopped by a limit": len(runs.only(ending=Ending.STOPPED)),
        "refused": len(runs.only(ending=Ending.REFUSED)),
        "optimal": len(runs.only(status="optimal")),
        "certified": len(runs.only(status="optimal", proof="certified")),
        "pending": pending,
    }
    always = ("runs", "instances", "failed", "optimal")
    return [(label, count) for label, count in counts.items() if count or label in always]


def facts(runs: Frame) -> list[tuple[str, str]]:
    """Return what made the runs, and when."""
    columns = {"Code": "code_version", "Solvers": "solver_version", "Processors": "processor"}
    found = [(label, _some(kinds)) for label, column in columns.items() if (kinds := runs.distinct(column))]
    if starts := runs.distinct("started"):
        found.append(("Runs started", f"{starts[0]:%Y-%m-%d %H:%M} to {starts[-1]:%Y-%m-%d %H:%M} UTC"))
    return found


def warnings(runs: Frame, pending: int, timings: bool = True) -> list[str]:
    """Say what is missing from the runs, and what makes them unlike each other."""
    found = variants.mixtures(runs.table("method", "fingerprint", "started"))
    if pending:
        found.append(
            f"The sweep is not finished: {counted(pending, 'run')} to go. Quick runs may be overrepresented."
        )
    # Unlike `code_version`, the fingerprint leaves out the code that only draws or prints.
    ours = sorted({code.partition("-")[0] for code in runs.distinct("fingerprint")})
    if len(ours) > 1:
        found.append(
            f"The runs mix {len(ours)} code versions of homnc, with the fingerprints {_some(ours)}. "
            "Compare them with care, above all their times."
        )
    for family in runs.known("instance_id", "fingerprint").split("family"):
        recipes = family.count("setting", "seed")
        if family.count("setting", "seed", "instance_id") > recipes:
            found.append(f"In {family.first('family')}, the same settings and seed gave different instances.")
        elif len(codes := _family_versions(family)) > 1:
            found.append(
                f"The instances of {family.first('family')} mix {len(codes)} code versions of yours."
            )
    if timings and len(processors := runs.known("time").distinct("processor")) > 1:
        found.append(
            f"The timings mix {len(processors)} processors: {_some(processors)}. Compare them with care."
        )
    return found


def _family_versions(family: Frame) -> set[str]:
    """With one of homnc's methods, the user's part of a fingerprint can only be that of the family."""
    ours = family.only(method=tuple(method for method in family.distinct("method") if "." not in method))
    return {code.partition("-")[2] for code in ours.distinct("fingerprint")}


def _some(kinds: list[str]) -> str:
    return listed([shortened(kind, 60) for kind in kinds[:4]] + (["others"] if len(kinds) > 4 else []))


def failures(runs: Frame) -> Section:
    rows: list[tuple[Cell, ...]] = []
    for status in _UNANSWERED:
        for alike in runs.only(status=status).split("cohort", "variant"):
            commonest = max(alike.split("message"), key=len)
            others = alike.count("message") - 1
            message = shortened(commonest.first("message") or "", 300)
            message += f" (and {others:,} other messages)" if others else ""
            where = alike.first("cohort"), alike.first("variant")
            rows.append((status, len(alike), *where, message, commonest.first("run_id")))
    caption = "Runs that gave no allocation, or a wrong one. homnc show DIR RUN_ID prints one in full."
    header = ("status", "runs", "family", "method", "commonest message", "one such run")
    lead = "These runs are in no mean of hit ratios or shortfalls."
    return Section("failures", "Runs without a result", lead, [Table("failures", caption, header, rows)])


def _endings(runs: Frame) -> Table:
    statuses = [status for status in (*_UNANSWERED, *SCORED) if runs.has("status", status).any()]
    groups = list(runs.split("cohort", "variant"))
    groups.sort(key=lambda some: not some.has("ending", Ending.FAILED).any())
    rows = []
    for some in groups:
        counts = [int(some.has("status", status).sum()) for status in statuses]
        counts.append(int(censored(some).sum()))
        counts.append(int(some.only(status=SCORED).has("proof", "certified").sum()))
        rows.append((some.first("cohort"), some.first("variant"), len(some), *counts))
    header = ("family", "method", "runs", *statuses, "stopped by a limit", "certified")
    return Table("endings", "How the runs ended.", header, rows)


def _ranges(runs: Frame) -> Table:
    def extent(values: list[int]) -> str | None:
        return "–".join(dict.fromkeys([shown(values[0]), shown(values[-1])])) if values else None

    rows: list[tuple[Cell, ...]] = [
        (some.first("cohort"), some.count("instance_id"), *(extent(some.distinct(name)) for name in SYMBOLS))
        for some in runs.known("instance_id").split("cohort")
    ]
    caption = (
        "The instances: contents |S|, caches C, users U, largest capacity K, largest support λ and "
        "vertex-cover number vc(G), as measured on each."
    )
    return Table("instances", caption, ("family", "instances", *SYMBOLS.values()), rows)
