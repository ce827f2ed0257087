"""Problems so small that a run takes milliseconds."""

import socqmc

SHORT = {"time_step": 0.1, "walkers": 40, "steps": 120, "equilibration_steps": 20, "seed": 1}


def pair(example="pair-rashba", **method):
    """Two trapped particles at a fixed length. The default is SIDMC with release."""
    keys = SHORT | {"release": 2.0, "epsilon": 0.3} | method
    return socqmc.load(example, {f"method.{key}": value for key, value in keys.items()})


def oscillator(**method):
    """One particle in a 1D trap, whose energy is ω."""
    return socqmc.Problem(
        system={"particles": 1, "dimensions": 1, "trap": 0.5}, method={"name": "ite"} | method
    )


def saved(problem, folder):
    path = folder / "problem.toml"
    path.write_text(problem.to_toml())
    return str(path)
