"""The shipped cases hold what the manual promises of them."""

from collections import Counter

from validation.case_files import load_cases


def test_the_full_tier_has_each_of_the_papers_44_numbers_once():
    entries = [(case.paper, case.method) for case in load_cases() if case.paper]
    assert len({(entry.table, entry.row, entry.column) for entry, _ in entries}) == len(entries)
    assert Counter(entry.table for entry, _ in entries) == {"I": 17, "II": 17, "III": 10}
    assert Counter(method[-3:] for _, method in entries) == {"dmc": 30, "ite": 7, "gpe": 7}


def test_the_quick_tier_has_each_engine_with_each_coupling():
    pairs = {(case.method, case.problem.coupling.kind) for case in load_cases() if case.tier == "quick"}
    engines, couplings = ("vmc", "sidmc", "dtdmc"), ("raman", "rashba", "weyl")
    assert pairs >= {(engine, coupling) for engine in engines for coupling in couplings}
