import re
import subprocess
import sys
from pathlib import Path

import reference_solvers

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "reference-solvers.md").read_text(encoding="utf-8")


def test_the_examples_print_what_their_comments_say(capsys):
    blocks = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    assert len(blocks) == 4
    names = {}
    for block in blocks:
        exec(block, names)
        assert capsys.readouterr().out.splitlines() == re.findall(r"^# (.*)", block, re.MULTILINE)


def test_every_public_name_is_on_the_page():
    assert [name for name in reference_solvers.__all__ if name not in PAGE] == []


def test_a_ground_state_loads_neither_socqmc_nor_a_compiler():
    code = (
        "import sys, reference_solvers as rs; rs.ite(rs.System(1, trap=1.0)); "
        "print({'socqmc', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "set()"
