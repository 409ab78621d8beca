"""The prover's verdicts and times on claims from the literature: python -m benchmarks.prover"""

import argparse
import statistics
import time
from typing import NamedTuple

import verification as v

from .identities import GROUPS, Claim
from .timing import print_table


class Outcome(NamedTuple):
    claim: Claim
    status: str
    seconds: float


def measure(claim: Claim, timeout: float) -> Outcome:
    """The time is the processor's, and includes the checker's replay."""
    start = time.process_time()
    verdict = v.decide(claim.left, claim.right, claim.given, timeout=timeout)
    return Outcome(claim, verdict.status, time.process_time() - start)


def summary(name: str, outcomes: list[Outcome]) -> list[object]:
    times = [each.seconds for each in outcomes]
    return [
        name,
        len(outcomes),
        sum(not each.claim.is_true for each in outcomes),
        sum(each.status == ("false" if each.claim.is_true else "proved") for each in outcomes),
        sum(each.status == "unknown" for each in outcomes),
        f"{statistics.median(times):.3f}",
        f"{max(times):.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", action="store_true", help="also print a row for each claim")
    parser.add_argument("--timeout", type=float, default=20, help="raise it on a busy machine")
    options = parser.parse_args()
    groups = {
        name: [measure(claim, options.timeout) for claim in claims()]
        for name, claims in GROUPS.items()
    }
    everything = [outcome for group in groups.values() for outcome in group]
    if options.each:
        rows = ((o.claim.name, o.claim.is_true, o.status, o.seconds) for o in everything)
        print_table(["Claim", "True", "Verdict", "Seconds"], rows)
    print_table(
        ["Claims", "Count", "False", "Wrong verdicts", "Unknown", "Median, s", "Longest, s"],
        (summary(name, group) for name, group in (groups | {"All": everything}).items()),
    )


if __name__ == "__main__":
    main()
