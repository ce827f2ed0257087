import math

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

from socqmc.errors import InputError
from socqmc.model import Interaction, Problem
from validation.references import radial

ROWS = ((0.0, 2.0), (0.5, 1.25), (1.5, -0.125), (3.0, 0.0))


def from_text(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "v.txt"
    path.write_bytes(text.encode(encoding))
    return Interaction(kind="table", file=path)


def lennard_jones(r):
    return 4 * (r**-12.0 - r**-6.0)


@pytest.mark.parametrize("separator", [",", ", ", ";", " ; ", "\t", "   "])
@pytest.mark.parametrize("head", ["", "r{0}V\n", "# made in 2024\n\nRun 3\nr (bohr){0}V (K)\n"])
def test_a_table_is_read_however_it_is_laid_out(tmp_path, separator, head):
    body = "\n\n".join(f"{r}{separator}{v}" for r, v in ROWS)
    assert from_text(tmp_path, head.format(separator) + body).rows == ROWS


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("r;V\r\n0;2\r\n0,5;1,25\r\n1,5;-0,125\r\n3;0\r\n;\r\n", "utf-16"),
        ('"r","V"\n"0","2"\n"0,5","1,25"\n"1,5","-0,125"\n3,0\n', "utf-8-sig"),
        ("r/Å V\r0 2D0\r.5 1.25d+00\r1.5 -1.25E-1 # well\r3. 0\r", "cp1252"),
        ("V,r\n2,0\n1.25,0.5\n−0.125,1.5\n0,3", "utf-8"),
    ],
)
def test_a_table_is_read_however_it_is_saved(tmp_path, text, encoding):
    assert from_text(tmp_path, text, encoding).rows == ROWS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("r V\n0 2\n\n1 1\n0.5 1\n2 0", "row 5 .* not sorted"),
        ("0 2\n1 nan\n2 0", "row 2 .* NaN"),
        ("0 inf\n1 1\n2 0", "row 1 .* infinite"),
        ("-1 2\n1 1\n2 0", "row 1 .* negative"),
        ("0 2\n1 1\n1 2\n1 3\n2 0", "row 4 .* repeats"),
        ("0 2\n1 1\n2 1", "row 3 .* does not decay"),
        ("".join(f"{r / 10} {10 / r}\n" for r in range(1, 2000)), "row 1999 .* does not decay"),
        ("r,V\n#DIV/0!,2\n1,1\n2,0", "row 2"),
        ("r,V\nn/a,2\n1,1\n2,0", "row 2"),
        ("0,2\n0,5,1,25\n2,0", "row 2 .* two columns"),
        ("0 1,250\n0.5 1\n2 0", "comma in row 1 is ambiguous"),
        ("r V\n", "fewer than 2"),
    ],
    ids=range(12),
)
def test_a_bad_table_is_refused_by_row(tmp_path, text, words):
    with pytest.raises(InputError, match=words) as refusal:
        from_text(tmp_path, text)
    assert refusal.value.key == "interaction.file"


def test_a_smooth_table_is_interpolated_to_fourth_order():
    def error(rows):
        r, between = np.linspace(0, 7, rows), np.linspace(0, 6.9, 997)
        table = Interaction(kind="table", rows=np.stack([r, np.exp(-((r - 1.23) ** 2))], axis=1))
        return abs(table.potentials(3)[0](between) - np.exp(-((between - 1.23) ** 2))).max()

    assert error(201) < min(error(101) / 12, 1e-6)


def curve_through(r, v):
    return Interaction(kind="table", rows=[*zip(r, v, strict=True), (r[-1], 0)]).potentials(3)[0]


@pytest.mark.parametrize(
    ("dimensions", "rows", "energy"),
    [
        (3, [[0, 10], [1, 10], [1.1, -1], [2, 0]], 3.3668),
        (1, [[0, 0], [1, 0], [1.5, 100], [2, 100], [2.5, 0]], 1.95517),
    ],
)
def test_a_pair_with_a_sparse_table_has_the_energy_of_the_monotone_cubic(dimensions, rows, energy):
    system = {"particles": 2, "trap": 1.0, "dimensions": dimensions}
    problem = Problem(system=system, interaction={"kind": "table", "rows": rows})
    assert radial.energy(problem)[0] == pytest.approx(energy, abs=5e-5)


def test_rows_that_resolve_nothing_get_the_monotone_cubic():
    random = np.random.default_rng(0)
    for count in range(3, 40):
        r = np.cumsum(random.exponential(size=count)) if count % 2 else np.arange(float(count))
        v, between = random.normal(size=count), np.linspace(r[0], r[-1], 500, endpoint=False)
        np.testing.assert_allclose(curve_through(r, v)(between), PchipInterpolator(r, v)(between), atol=1e-12)


@pytest.mark.parametrize("centre", [2.0, 2.01, 2.025])
def test_a_mixed_table_is_sharp_at_its_smooth_minimum_and_within_its_sparse_rows(centre):
    def well(r):
        return -np.exp(-4 * np.round(r - centre, 12) ** 2)

    fine = np.linspace(1.1, 3.0, 39)
    r, v = np.array([0, 1, *fine, 3.1, 6, 9]), np.array([10, 10, *well(fine), 2, 0.1, 0.1])
    curve, inside = curve_through(r, v), np.linspace(1.3, 2.8, 999)
    assert abs(curve(inside) - well(inside)).max() < 2e-5
    values = curve(np.linspace(r[:-1], r[1:], 50, endpoint=False))
    sparse = (r[1:] <= fine[1]) | (r[:-1] >= fine[-2])
    assert (values <= np.maximum(v[:-1], v[1:]) + 1e-12)[:, sparse].all()
    assert (values >= np.minimum(v[:-1], v[1:]) - 1e-12)[:, sparse].all()


def test_a_sharp_edge_does_not_ring_and_a_repeated_distance_is_a_jump():
    edge = Interaction(kind="table", rows=[(r / 10, 5 * (r < 10)) for r in range(30)]).potentials(3)[0]
    values = edge(np.linspace(0, 3, 1000))
    assert (values.min(), values.max(), edge.reach) == (0, 5, 1)
    step = Interaction(kind="table", rows=[(0, 2), (1, 2), (1, 0)]).potentials(3)[0]
    assert step.breaks == (1,)
    assert step.scattering_length() == pytest.approx(1 - math.tanh(1), abs=1e-12)


@pytest.mark.parametrize(
    ("function", "radius", "breaks"),
    [
        (lambda r: 2 * math.exp(-r * r), None, []),
        (lambda r: 3.0 if r <= 1 else -1.0 if r < 2 else 0.0, None, [1, 2]),
        (lambda r: np.exp(-abs(r - 1)), None, [1]),
        (lennard_jones, 2.5, [2.5]),
    ],
)
def test_a_function_is_tabulated_with_its_jumps_and_kinks(function, radius, breaks):
    interaction = Interaction(function=function, radius=radius)
    v, r = interaction.potentials(3)[0], np.linspace(0.5003, 2.49, 300)
    np.testing.assert_allclose(v(r), [function(x) for x in r], rtol=1e-8, atol=1e-10)
    assert all(min(abs(edge - found) for found in v.breaks) < 1e-6 for edge in breaks)
    assert Interaction(**interaction.to_dict()) == interaction


def test_capping_a_steep_core_leaves_the_scattering_length_alone():
    v = Interaction(function=lambda r: r**-6.0).potentials(3)[0]
    assert v(0.0) == v(0.1) < 1e6
    exact = (1 / 32) ** 0.25 * math.gamma(0.75) / math.gamma(1.25)
    assert v.scattering_length() == pytest.approx(exact, abs=1e-6)


def test_a_wide_soft_barrier_is_not_capped():
    v = Interaction(function=lambda r: 50 * np.exp(-((r / 5) ** 2))).potentials(3)[0]
    assert v(0.0) == pytest.approx(50)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda r: 1 / (1 + r), "does not decay"),
        (lambda r: -np.exp(-r) / r, "diverges"),
        (lambda r: np.where(r < 1, np.inf, 0), "hard-sphere"),
        (lambda r: np.exp(-r) * (1 + 1e-3 * np.sin(1e9 * r)), "too rough"),
        ("lambda r: r", "not a Python function"),
    ],
)
def test_a_function_that_is_no_potential_is_refused(function, words):
    with pytest.raises(InputError, match=words):
        Interaction(function=function)


@pytest.mark.parametrize("head", ["N = 64\nr V", "N=64", "3 body fit\n! note", "V r\n@ note", "5 rows\n&"])
def test_a_title_is_not_taken_for_a_count_a_row_or_a_header(tmp_path, head):
    assert from_text(tmp_path, "\n".join([head, *(f"{r} {v}" for r, v in ROWS)])).rows == ROWS
