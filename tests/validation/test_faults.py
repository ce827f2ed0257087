import ast

import pytest

from validation.faults import PROJECT, load_faults

FAULTS = load_faults()


def test_there_are_at_least_twenty():
    assert len(FAULTS) >= 20


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.name)
def test_each_patch_still_changes_one_line(fault):
    before, after = (PROJECT / fault.path).read_text(encoding="utf-8"), fault.applied()
    assert sum(old != new for old, new in zip(before.splitlines(), after.splitlines(), strict=True)) == 1
    assert ast.dump(ast.parse(after)) != ast.dump(ast.parse(before))
