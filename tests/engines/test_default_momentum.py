"""With Weyl coupling the momentum sets the polarisation, and the default knows nothing of the force."""

import ast
import re

import pytest

import socqmc

# In this box the lowest momentum has the winding (1, 1, 1), and so a polarisation of 1/√3.
DIAGONAL = {"particles": 80, "box": 6.06}


def gas(system, up_down, **trial):
    height = {"up_up": 2.0, "up_down": up_down, "down_down": 2.0}
    return socqmc.Problem(
        system=system,
        coupling={"kind": "weyl", "strength": 3.59},
        interaction={"kind": "soft-sphere", "radius": 1.5, "height": height},
        trial=trial,
        method={"name": "dtdmc", "target_error": 0.01, "seed": 1},
    )


def advice(result):
    found = re.search(r"trial.momentum = (\[.*?\])", " ".join(result.warnings))
    return found and ast.literal_eval(found[1])


@pytest.mark.parametrize(
    ("system", "up_down"),
    [(DIAGONAL, 1.0), ({"particles": 25, "box": 3.5}, 3.0), ({"particles": 8, "trap": 1.0}, 6.0)],
)
def test_the_momentum_that_the_warning_names_is_lower(system, up_down):
    default = socqmc.run(gas(system, up_down))
    advised = socqmc.run(gas(system, up_down, momentum=advice(default)))
    assert advised.energy_per_particle < default.energy_per_particle - 0.06 and not advice(advised)


def test_a_default_that_the_force_prefers_gets_no_warning():
    assert not advice(socqmc.run(gas({"particles": 25, "box": 3.5}, 1.0)))
