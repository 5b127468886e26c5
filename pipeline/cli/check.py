"""Check a solution, and any certificate in it, against the instance.

Exits with 1 if anything in it is false. A claim that may be true, but comes without a certificate,
is listed as unconfirmed.
"""

import argparse
import json

from pipeline.cli.reading import add_instance, add_solution, read_instance, read_solution, score_rows
from pipeline.terminal import number, print_rows, printable, unknown_copies


def arguments(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    add_solution(parser)
    about = "print the verdict as JSON, with exact values as text"
    parser.add_argument("--json", action="store_true", help=about)


def run(args: argparse.Namespace) -> int:
    from homnc_core.arrays.exact import text
    from homnc_core.checker import check

    instance = read_instance(args)
    claims = read_solution(args)
    verdict = check(instance, claims)
    if args.json:
        print(json.dumps({"ok": verdict.ok, **vars(verdict)}, default=text))
        return 0 if verdict.ok else 1
    value, bound = verdict.value, verdict.upper_bound
    target = instance.target if claims.target is None else claims.target
    reached = target is not None and value is not None and value >= target
    refuted = target is not None and bound is not None and bound < target
    under = " under these rules" if verdict.rules else ""
    rows = {
        "allocation": "not feasible" if value is None else "feasible",
        "value": None if value is None else number(value),
        **score_rows(args, instance, verdict),
        "unknown": unknown_copies(verdict.unknown_copies),
        "rules": verdict.rules,
        "upper bound": None if bound is None else f"{number(bound)}, confirmed by the certificate{under}",
        "optimal": f"confirmed{under}" if bound is not None and bound == value else None,
        "decision": "yes, confirmed" if reached else "no, confirmed" if refuted else None,
    }
    print_rows((title, said) for title, said in rows.items() if said is not None)
    unconfirmed = verdict.unconfirmed
    if verdict.ok and bound is None and not unconfirmed:
        unconfirmed = ("No certificate shows how far the value is from the optimum.",)
    for label, sentences in (("false", verdict.faults), ("unconfirmed", unconfirmed)):
        for sentence in sentences:
            print(f"{label}: {printable(sentence)}")
    if verdict.ok and bound is None:
        print("`homnc solve --certify` attaches a certificate of its bound.")
    print("The check passed." if verdict.ok else "The check failed.")
    return 0 if verdict.ok else 1
