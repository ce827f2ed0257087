"""Energies from independent programs, to be reproduced with default settings.

The problems are those of arXiv:1807.08123. The condensates agree with DFTK.jl's Gross-Pitaevskii example and
with arXiv:0904.3131. A value may be off by 2 in its last digit. The tests run the quick ones, and

    python -m tests.grid.published_values

runs all of them, in about five minutes.
"""

import math
import resource
import sys
import time
from dataclasses import dataclass, field
from importlib.resources import files

import socqmc
from socqmc.grid import ground_state
from socqmc.model import Problem


@dataclass(frozen=True)
class Value:
    problem: str
    method: str
    hamiltonian: str
    energy: str
    settings: dict = field(default_factory=dict)
    chemical_potential: str | None = None
    slow: bool = False

    def __str__(self):
        return " ".join([self.problem, self.hamiltonian, *map(str, self.settings.values())])

    def solve(self):
        """The energy, its estimated error, and how much of each allowance is used."""
        base = Problem(**TABLES[self.problem]) if self.problem in TABLES else example(self.problem)
        variational = self.hamiltonian == "variational"
        method = {
            "method.name": self.method,
            "method.hamiltonian": "full" if variational else self.hamiltonian,
        }
        state = ground_state(base.with_settings(method | self.settings))
        energy = state.variational_energy if variational else state.energy
        pairs = [(energy, self.energy), (state.chemical_potential, self.chemical_potential)]
        return energy, state.error, max(_misfit(value, text) for value, text in pairs if text)


def example(name):
    return socqmc.load(files("socqmc") / "examples" / f"{name}.toml")


def _misfit(value, text):
    digits = len(text.partition(".")[2])
    return abs(round(value * 10**digits) - round(float(text) * 10**digits)) / 2


def _hop(epsilon, stencil="spectral"):
    return {"method.epsilon": epsilon, "method.stencil": stencil}


def _condensate(dimensions, trap, g, energy, chemical_potential):
    settings = {"system.dimensions": dimensions, "system.trap": trap, "interaction.g": g}
    return Value("condensate", "gpe", "full", energy, settings, chemical_potential)


TABLES = {
    "one-rashba": {
        "system": {"particles": 1, "dimensions": 2, "trap": 0.4},
        "coupling": {"kind": "rashba", "strength": 1.0},
        "trial": {"momentum": [0.5 * math.cos(0.1), 0.5 * math.sin(0.1)]},
    },
    "soft-pair": {
        "system": {"particles": 2, "trap": 0.4},
        "interaction": {"kind": "soft-sphere", "height": 1.0, "radius": 1.5},
    },
    "gaussian-pair": {
        "system": {"particles": 2, "dimensions": 1, "trap": 1.0},
        "interaction": {"kind": "gaussian", "height": 2.0, "radius": 1.0},
    },
    "spinless-gas": {
        "system": {"particles": 45, "box": 20.0},
        "interaction": {"kind": "soft-sphere", "height": 75.0, "radius": 0.3},
    },
    "condensate": {"system": {"particles": 1, "trap": 1.0}, "interaction": {"kind": "contact", "g": 1.0}},
}
FULL, FIXED, EFFECTIVE, VARIATIONAL = "full", "fixed-phase", "effective", "variational"
EQUAL_WAVES = {"trial.mixing": "eigenvector", "trial.amplitudes": [1, 1]}
ONE_WAVE = {"trial.mixing": "eigenvector", "trial.amplitudes": [0, 1]}

VALUES = [
    Value("trap-raman", "ite", VARIATIONAL, "1.502709"),
    Value("trap-raman", "ite", EFFECTIVE, "1.3689"),
    Value("trap-raman", "ite", FIXED, "1.367817"),
    Value("trap-raman", "ite", FULL, "1.159143"),
    Value("trap-weyl", "ite", VARIATIONAL, "1.200000"),
    Value("trap-weyl", "ite", EFFECTIVE, "1.200000"),
    Value("trap-weyl", "ite", EFFECTIVE, "1.190070", _hop(0.1)),
    Value("trap-weyl", "ite", EFFECTIVE, "1.189770", _hop(0.1, "mesh")),
    Value("trap-weyl", "ite", EFFECTIVE, "1.175044", _hop(0.4)),
    Value("trap-weyl", "ite", EFFECTIVE, "1.182727", _hop(0.2), slow=True),
    Value("trap-weyl", "ite", EFFECTIVE, "1.194697", _hop(0.05), slow=True),
    Value("trap-weyl", "ite", EFFECTIVE, "1.197795", _hop(0.02), slow=True),
    Value("trap-weyl", "ite", FIXED, "1.079530"),
    Value("trap-weyl", "ite", FULL, "0.910921"),
    Value("pair-rashba", "ite", EFFECTIVE, "1.162995"),
    Value("pair-rashba", "ite", EFFECTIVE, "1.1409", _hop(0.3), slow=True),
    Value("pair-rashba", "ite", EFFECTIVE, "1.1397", _hop(0.3, "mesh"), slow=True),
    Value("pair-rashba", "ite", FIXED, "1.0626", slow=True),
    Value("pair-rashba", "ite", FULL, "1.0201", slow=True),
    Value("pair-rashba-spin", "ite", EFFECTIVE, "1.300581"),
    Value("pair-rashba-spin", "ite", EFFECTIVE, "1.2694", _hop(0.3), slow=True),
    Value("pair-rashba-spin", "ite", EFFECTIVE, "1.2679", _hop(0.3, "mesh"), slow=True),
    Value("pair-rashba-spin", "ite", FIXED, "1.1879", slow=True),
    Value("pair-rashba-spin", "ite", FULL, "1.1177", slow=True),
    Value("pair-rashba", "ite", EFFECTIVE, "1.130", _hop(0.3) | {"trial.pair": "none"}, slow=True),
    Value("pair-rashba-spin", "ite", EFFECTIVE, "1.264", _hop(0.3) | {"trial.pair": "none"}, slow=True),
    Value("dilute-raman", "gpe", FIXED, "-0.0496407"),
    Value("dilute-raman", "gpe", EFFECTIVE, "-0.0496407"),
    Value("dilute-raman-spin", "gpe", EFFECTIVE, "0.0093456"),
    Value("dilute-raman-spin", "gpe", FIXED, "0.0092215"),
    Value("dilute-raman-spin", "gpe", FULL, "0.0062032"),
    Value("dilute-raman-spin", "gpe", FIXED, "0.0062033", EQUAL_WAVES),
    Value("dilute-raman-spin", "gpe", EFFECTIVE, "0.0062033", EQUAL_WAVES),
    Value("dilute-raman-spin", "gpe", FIXED, "0.0071427", ONE_WAVE),
    Value("dilute-weyl", "gpe", FIXED, "0.112179"),
    Value("dilute-weyl", "gpe", EFFECTIVE, "0.144709"),
    Value("dilute-weyl", "gpe", EFFECTIVE, "0.142405", _hop(0.1)),
    Value("dilute-weyl-matched", "gpe", EFFECTIVE, "0.112197", _hop(0.1)),
    Value("dilute-weyl-spin", "gpe", EFFECTIVE, "0.060151"),
    Value("dilute-weyl-spin", "gpe", EFFECTIVE, "0.060169", _hop(0.1)),
    Value("dilute-weyl-spin", "gpe", EFFECTIVE, "0.060291", _hop(18 / 64)),
    Value("spinless-gas", "gpe", FULL, "0.010234"),
    Value("one-rashba", "ite", VARIATIONAL, "0.550000"),
    Value("one-rashba", "ite", EFFECTIVE, "0.517826", _hop(0.3)),
    Value("one-rashba", "ite", FIXED, "0.429530"),
    Value("one-rashba", "ite", FULL, "0.389690"),
    Value("soft-pair", "ite", FULL, "1.271246", slow=True),
    Value("gaussian-pair", "ite", FULL, "1.526702"),
    _condensate(1, math.sqrt(2), 4, "2.2880737055", "3.098241"),
    _condensate(1, 1, 20, "3.894254", "6.214486"),
    _condensate(1, 1, -10, "-1.960107", "-6.345687"),
    _condensate(2, 1, -5.0194, "1.540214", "0.999516"),
    _condensate(2, 1, 25.0968, "3.415724", "4.51168"),
    _condensate(2, 1, 1254.84, "19.02860", "28.37846"),
    _condensate(3, [1, 1, 4], 37.62, "7.56456", "8.7223"),
    _condensate(3, [1, 1, 4], 3762, "28.3631", "38.9503"),
]


def main():
    failures = 0
    for value in VALUES:
        began = time.process_time()
        energy, error, misfit = value.solve()
        failures += misfit > 1
        verdict, seconds = "DIFFERS" if misfit > 1 else "agrees", time.process_time() - began
        print(
            f"{value!s:52} {value.energy:>13} {energy:14.10f} ± {error:.0e} {seconds:5.1f} s {verdict}",
            flush=True,
        )
    print(f"{failures} differ; peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
