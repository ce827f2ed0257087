"""The paper's first-order algorithms extrapolate to what the tuned engines give.

A `spread` is σ √(walkers × duration), fixed in advance at about 1.7 times the usual value.
"""

import math

import pytest

import socqmc
from validation.curves import Curve, Figure, Point, two_methods
from validation.engines import seed_for
from validation.paper.dtdmc import dtdmc
from validation.paper.sidmc import sidmc
from validation.paper.walk import Length
from validation.tolerance import Reference, Verdict

full = pytest.mark.full


def literal(suite, algorithm, problem, *steps, length, spread):
    seed = seed_for(suite.seed, f"{algorithm.__name__} {problem.to_dict()} {steps}")
    return Point(
        *algorithm(problem, *steps, length, seed), spread / math.sqrt(length.walkers * length.duration)
    )


def tuned(suite, problem, sigma, **method):
    settings = {f"method.{key}": value for key, value in method.items()}
    found = suite.judge.engine.measure(problem.with_settings(settings), sigma)
    return Point(found.value, found.error, sigma)


def against(point, other, source, expect="equal"):
    return Verdict(point.value, point.error, point.sigma, Reference(other.value, source, other.sigma), expect)


@pytest.mark.parametrize(
    ("name", "steps", "walkers"),
    [
        ("trap-raman", [0.08, 0.04, 0.02], 1000),
        pytest.param("trap-weyl", [0.04, 0.02, 0.01], 2000, marks=full),
        pytest.param("pair-rashba", [0.04, 0.02, 0.01], 1500, marks=full),
    ],
    ids=["trap-raman", "trap-weyl", "pair-rashba"],
)
def test_sidmc_in_blocks(name, steps, walkers, suite, require):
    problem = socqmc.load(name, {"trial.modulation": 0.5} if name == "trap-raman" else {})
    points = [literal(suite, sidmc, problem, each, length=Length(walkers, 50), spread=0.8) for each in steps]
    curve = Curve("the paper's algorithm", steps, points)
    ours = tuned(suite, problem, 1.5e-3, guide="uniform", release=0)
    suite.figures.append(Figure(f"SIDMC, {name}", "Δτ", [curve], {"socqmc, dropping walkers": ours.value}))
    require([against(curve.limit, ours, "socqmc with the uniform guide, dropping walkers")])


@pytest.mark.parametrize(
    ("name", "epsilon", "steps", "spread"),
    [
        ("trap-weyl", 0.4, [0.05, 0.02], 0.5),
        pytest.param("trap-raman", 0.01, [0.04, 0.02, 0.01], 0.8, marks=full),
    ],
    ids=["trap-weyl", "trap-raman"],
)
def test_dtdmc_at_one_epsilon(name, epsilon, steps, spread, suite, require):
    problem, length = socqmc.load(name), Length(2000, 30)
    points = [literal(suite, dtdmc, problem, each, epsilon, length=length, spread=spread) for each in steps]
    ours = tuned(suite, problem, 1e-3, name="dtdmc", epsilon=epsilon)
    curve = Curve("the paper's algorithm", steps, points)
    suite.figures.append(Figure(f"DTDMC at ε = {epsilon}, {name}", "Δτ", [curve], {"socqmc": ours.value}))
    require([against(curve.limit, ours, f"socqmc at ε = {epsilon}")])


@full
@pytest.mark.parametrize(
    ("name", "epsilons"),
    [("trap-weyl", [0.1, 0.2, 0.4]), ("pair-rashba", [0.15, 0.3, 0.4])],
    ids=["trap-weyl", "pair-rashba"],
)
def test_methods_1_and_2(name, epsilons, suite, require):
    """Both end in a line in ε, which undershoots. So they are held to that line through socqmc's values."""
    problem, length = socqmc.load(name), Length(1000, 30)
    runs = {
        (epsilon, ratio): literal(suite, dtdmc, problem, epsilon / ratio, epsilon, length=length, spread=0.5)
        for epsilon in epsilons
        for ratio in (8, 16, 32)
    }
    first, second, limits = two_methods(runs, 1.0, (1.0,))
    ours = Curve(
        "socqmc", epsilons, [tuned(suite, problem, 5e-4, name="dtdmc", epsilon=each) for each in epsilons]
    )
    direct = tuned(suite, problem, 5e-4, name="dtdmc")
    marks = {"socqmc at ε = 0": direct.value}
    suite.figures += [
        Figure(f"DTDMC by Method 1, {name}", "ε", first, marks),
        Figure(f"DTDMC by Method 2, first limit, {name}", "Δτ", second, {}),
        Figure(f"DTDMC by Method 2, second limit, {name}", "ε", [limits, ours], marks),
    ]
    require(
        [
            *(
                against(each.limit, own, f"socqmc at {each.label}")
                for each, own in zip(second, ours.points, strict=True)
            ),
            against(first[-1].limit, ours.limit, "Method 1, against socqmc's line in ε"),
            against(limits.limit, ours.limit, "Method 2, against socqmc's line in ε"),
            against(direct, limits.limit, "the line of Method 2, below socqmc at ε = 0", "at-least"),
        ]
    )


@full
def test_many_body_limit_in_the_time_step(suite, require):
    """The paper's figures for thirty trapped particles are redrawn with the tuned engines."""
    problem, steps = socqmc.load("dense-weyl-trap"), [0.1, 0.05, 0.025]
    points = [_fixed_length(suite, problem, 3e-3, each, 100, walkers=512) for each in steps]
    curve, ours = Curve("socqmc", steps, points, (2.0,)), tuned(suite, problem, 1e-3)
    suite.figures.append(Figure("SIDMC, dense-weyl-trap", "Δτ", [curve], {"automatic run": ours.value}))
    require([against(curve.limit, ours, "socqmc with automatic steps")])


@full
def test_many_body_limit_in_epsilon(suite, require):
    problem = socqmc.load("dense-weyl-trap", {"method.name": "dtdmc"})
    runs = {
        (epsilon, ratio): _fixed_length(
            suite, problem, 2e-3, epsilon / ratio, 40, walkers=128, epsilon=epsilon
        )
        for epsilon in (0.1, 0.2, 0.4)
        for ratio in (2, 4, 8)
    }
    first, second, limits = two_methods(runs, 2.0, (1.0, 2.0))
    direct = tuned(suite, problem, 1e-3)
    marks = {"socqmc at ε = 0": direct.value}
    suite.figures += [
        Figure("DTDMC by Method 1, dense-weyl-trap", "ε", first, marks),
        Figure("DTDMC by Method 2, first limit, dense-weyl-trap", "Δτ", second, {}),
        Figure("DTDMC by Method 2, second limit, dense-weyl-trap", "ε", [limits], marks),
    ]
    require([against(each.limit, direct, "socqmc at ε = 0") for each in (first[-1], limits)])


def _fixed_length(suite, problem, sigma, time_step, duration, **method):
    steps = {"steps": round(duration / time_step), "equilibration_steps": round(duration / time_step / 4)}
    return tuned(suite, problem, sigma, time_step=time_step, **steps, **method)
