"""The examples of the manual run, and print what the pages say.

A page's blocks run in order in one empty folder. A `toml` block is saved as gas.toml, the `python` blocks
share their names, and a `text` block is the output of the block before it. The tutorial, the problem file
and the grid solvers have tests of their own.
"""

import json
import math
import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pytest

import socqmc
from tests.release.surface import command

ROOT = Path(__file__).parents[2]
PAGES = [
    "afqmc",
    "commands",
    "conventions",
    "crossing",
    "excitations",
    "mean-field-trial",
    "methods",
    "observables",
    "optimize",
    "performance",
    "python",
    "sidmc",
    "sources",
    "superfluid",
    "units",
]
NUMBER = re.compile(r"(-?\d+(?:\.\d+)?)(?: ± (\d+\.\d+))?")


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def says_the_same(printed, shown):
    """Another processor draws another sample, so a number may move within its error bar or its last digit."""
    if NUMBER.sub("#", printed) != NUMBER.sub("#", shown):
        return False
    for (found, noise), (value, error) in zip(NUMBER.findall(printed), NUMBER.findall(shown), strict=True):
        last_digit = 10.0 ** -len(value.partition(".")[2])
        noise, error = float(noise or 0), float(error or 0)
        if noise > 2 * error + last_digit:
            return False
        if abs(float(found) - float(value)) > 4 * math.hypot(noise, error) + 1.01 * last_digit:
            return False
    return True


def shell(line):
    """Run one line of an `sh` block, which may send its output to a file."""
    line, _, file = line.partition(" > ")
    program, *words = shlex.split(line, comments=True)
    status, output = command(*words)
    assert (program, status) == ("socqmc", 0), line
    if file:
        Path(file).write_text(output, encoding="utf-8")
    return output


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", PAGES)
def test_a_page_prints_what_it_shows(name, capsys):
    names, printed, anything = {}, "", False
    for language, code in blocks(ROOT / "docs" / f"{name}.md"):
        if language == "toml":
            Path("gas.toml").write_text(code, encoding="utf-8")
        elif language == "sh":
            printed = "".join(map(shell, code.splitlines()))
        elif language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
        else:
            assert language == "text" and says_the_same(printed, code), printed
        anything |= bool(printed)
    assert anything


@pytest.mark.parametrize(
    ("printed", "same"),
    [
        ("E = 1.083 ± 0.001", True),
        ("E = 1.090 ± 0.001", False),
        ("E = 1.080 ± 0.100", False),
        ("1.080", False),
    ],
)
def test_the_comparison_allows_noise_and_nothing_else(printed, same):
    assert says_the_same(printed, "E = 1.080 ± 0.001") == same


def test_the_readme_gives_its_energy_and_draws_its_figure():
    (_, problem), (_, first), (_, second) = blocks(ROOT / "README.md")
    Path("gas.toml").write_text(problem, encoding="utf-8")
    run, examples = first.splitlines()
    words, _, remark = run.partition("#")
    result = json.loads(shell(f"{words} --set method.seed=1 --json"))
    assert result["error"] <= tomllib.loads(problem)["method"]["target_error"]
    assert says_the_same(
        f"{result['energy_per_particle']:.3f} ± {result['error']:.3f}", NUMBER.search(remark)[0]
    )
    assert "rubidium-trap" in shell(examples) and len(socqmc.examples()) == 16 + 2
    shell(second)
    assert Path("figures/ladder.png").exists()


@pytest.mark.parametrize(
    ("coupling", "formula"),
    [
        ({"kind": "raman", "rabi": 0.7, "detuning": 0.3}, "2η p_x σz + η² − (Ω/2) σx + (δ/2) σz"),
        ({"kind": "rashba"}, "η (σx p_y − σy p_x)"),
        ({"kind": "weyl"}, "η σ·p + η²/4"),
    ],
    ids=["raman", "rashba", "weyl"],
)
def test_the_readme_has_the_couplings_that_are_solved(coupling, formula):
    one, x, y, z = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    eta, p = 1.3, (0.2, -0.5, 0.9)
    expected = {
        "raman": 2 * eta * p[0] * z + eta**2 * one - 0.7 / 2 * x + 0.3 / 2 * z,
        "rashba": eta * (x * p[1] - y * p[0]),
        "weyl": eta * (x * p[0] + y * p[1] + z * p[2]) + eta**2 / 4 * one,
    }
    a, b = socqmc.Coupling(strength=eta, **coupling).matrices(3)
    assert np.tensordot(p, a, 1) + b == pytest.approx(expected[coupling["kind"]])
    assert f"| {formula} |" in (ROOT / "README.md").read_text(encoding="utf-8")
