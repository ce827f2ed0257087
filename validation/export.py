"""Print the cases with their references as JSON, for those who judge a program by other means."""

from __future__ import annotations

import argparse
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from validation.case import Case
from validation.case_files import SHIPPED, CaseError, load_cases
from validation.engines import Engine
from validation.references import resolve
from validation.tolerance import Verdict


def describe(case: Case, oracle: Engine) -> dict[str, Any]:
    posed, references = oracle.posed(case.problem, case.sigma), []
    for source in case.sources:
        reference = resolve(case, source, oracle)
        tolerance = Verdict(reference.value, 0.0, case.sigma, reference).tolerance
        references.append(asdict(reference) | {"expect": source.table.expect, "tolerance": tolerance})
    return {
        "name": case.name,
        "tier": case.tier,
        "note": case.note,
        "method": case.method,
        "optimize": case.optimize,
        "sigma": case.sigma,
        "problem": posed.to_dict(),
        "problem_file": posed.to_toml(),
        "references": references,
        "paper": case.paper and case.paper.model_dump(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.export", description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, default=[SHIPPED], help="case files, or their folders")
    try:
        cases = load_cases(parser.parse_args().paths)
    except CaseError as error:
        parser.exit(2, f"{error}\n")
    oracle = Engine(base_seed=1)
    print(json.dumps([describe(case, oracle) for case in cases], indent=1))


if __name__ == "__main__":
    main()
