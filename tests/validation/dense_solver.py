"""An outside program, which knows nothing of socqmc: one trapped Raman particle on a line, by a dense matrix.

With --wrong, Ω stands where Ω/2 belongs.
"""

import json
import sys
import tomllib

import numpy as np


def solve(problem, rabi_factor):
    system, coupling, method = problem["system"], problem.get("coupling", {}), problem["method"]
    shape = (system["particles"], system.get("dimensions"), coupling.get("kind"), method["name"])
    if shape != (1, 1, "raman", "ite") or method.get("hamiltonian", "full") != "full":
        return {"unsupported": "only the full Hamiltonian of one Raman particle on a line"}
    omega, eta, size = system["trap"], coupling["strength"], 60
    lowering = np.diag(np.sqrt(np.arange(1, size)), 1)
    momentum = 1j * np.sqrt(omega / 2) * (lowering.T - lowering)
    matrix = np.kron(np.eye(2), np.diag(omega * (2 * np.arange(size) + 1) + eta**2))
    matrix = matrix + np.kron(np.diag([1, -1]), 2 * eta * momentum)
    matrix -= np.kron([[0, 1], [1, 0]], rabi_factor * coupling["rabi"] * np.eye(size))
    return {"energy_per_particle": np.linalg.eigvalsh(matrix)[0], "error": 0.0}


if __name__ == "__main__":
    with open(sys.argv[-1], "rb") as file:
        print(json.dumps(solve(tomllib.load(file), 1.0 if "--wrong" in sys.argv else 0.5)))
