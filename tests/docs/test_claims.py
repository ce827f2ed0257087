"""What the README and the page on validation say of the paper's numbers follows from the cases."""

import re
from pathlib import Path

from validation.case_files import load_cases
from validation.tolerance import Reference, Verdict

ROOT = Path(__file__).parents[2]
README, PAGE = ((ROOT / name).read_text(encoding="utf-8") for name in ("README.md", "docs/validation.md"))
CASES = {(case.paper.table, case.paper.row, case.paper.column): case for case in load_cases() if case.paper}
ROWS = {
    tuple(cells[:3]): cells[3:]
    for cells in (line.split(" | ") for line in re.findall(r"^\| (I{1,3} \| .*) \|$", PAGE, re.MULTILINE))
}


def number(cell):
    return float(cell.strip("*").replace("−", "-").partition("(")[0])


def test_six_of_the_44_differ_from_the_paper():
    assert ROWS.keys() == CASES.keys() and len(ROWS) == 44
    differing = []
    for key, (paper, ours, z, _, z_to_reference) in ROWS.items():
        case = CASES[key]
        assert number(paper) == case.paper.value
        verdict = Verdict(number(ours), 0, case.sigma, Reference(case.paper.value, "", case.paper.error))
        assert abs(verdict.z - number(z)) < 0.15 and abs(number(z_to_reference)) <= 4
        assert z.startswith("**") != verdict.agrees
        differing += [] if verdict.agrees else [case]
    assert len(differing) == 6 and sum("unknown" in case.paper.why for case in differing) == 3
    assert "six of them differ from the paper" in README


def test_one_has_no_reference_but_the_paper():
    alone = [
        case.paper.row
        for case in CASES.values()
        if all("1807.08123" in source.table.source for source in case.sources)
    ]
    assert alone == ["Raman PBC 2-b spin trial 2"]


def test_the_readme_quotes_the_table():
    quoted = re.findall(r"^\| [^|]+ \| (\w+DMC) \| (\S+) \| (\S+) \|", README, re.MULTILINE)
    table = {(column, paper, ours) for (_, _, column), (paper, ours, *_) in ROWS.items()}
    assert len(quoted) == 5 and set(quoted) <= table
