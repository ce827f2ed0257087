import inspect
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest

import reference_solvers
from reference_solvers.ground_state.options import SolverOptions

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "reference-solvers.md").read_text(encoding="utf-8")


def test_the_examples_print_what_their_comments_say(capsys):
    blocks = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    assert len(blocks) == 9
    names = {}
    for block in blocks:
        exec(block, names)
        assert capsys.readouterr().out.splitlines() == re.findall(r"^# (.*)", block, re.MULTILINE)


def test_every_public_name_is_on_the_page():
    assert [name for name in reference_solvers.__all__ if name not in PAGE] == []


@pytest.mark.parametrize("name", reference_solvers.__all__)
def test_a_docstring_names_every_argument_and_every_member_has_one(name):
    value = getattr(reference_solvers, name)
    # Only the solvers construct these, and the other two take what any exception takes.
    if name not in ("GroundState", "Snapshot", "Spectrum", "Collapse", "GridWarning"):
        arguments = inspect.signature(value).parameters
        assert [each for each in arguments if f"`{each}`" not in value.__doc__] == []
    members = {key: member for key, member in vars(value).items() if hasattr(member, "__get__")}
    assert [key for key, member in members.items() if key[0] != "_" and not member.__doc__] == []


def test_every_option_is_documented():
    for text in (PAGE, reference_solvers.ite.__doc__):
        assert [
            each.name for each in fields(SolverOptions) if each.init and f"`{each.name}`" not in text
        ] == []


def test_a_ground_state_loads_neither_socqmc_nor_a_compiler():
    code = (
        "import sys, reference_solvers as rs; rs.ite(rs.System(1, trap=1.0)); "
        "print({'socqmc', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "set()"
