"""An installation keeps working whatever has happened to its cache."""

import importlib
import subprocess
import sys

import numba
import pytest

from socqmc.kernels import cache, compilation


def double(number):
    return 2 * number


def came_from_the_cache():
    """Each call stands for a new process."""
    compiled = compilation.kernel(double)
    assert compiled(21) == 42
    return bool(compiled.stats.cache_hits)


@pytest.fixture
def entry(tmp_path, monkeypatch):
    monkeypatch.setenv("SOCQMC_CACHE_DIR", str(tmp_path))
    assert not came_from_the_cache()
    (path,) = tmp_path.iterdir()
    return path


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: data[:-9] + b"\xff" * 9],
    ids=["empty", "truncated", "overwritten"],
)
def test_a_damaged_entry_is_compiled_again_and_mended(entry, damage):
    entry.write_bytes(damage(entry.read_bytes()))
    assert [came_from_the_cache(), came_from_the_cache()] == [False, True]


def test_an_entry_from_other_sources_is_not_used(entry, monkeypatch):
    assert came_from_the_cache()
    monkeypatch.setattr(cache, "_PACKAGE", "after an upgrade")
    assert not came_from_the_cache()


def test_a_cache_that_cannot_be_written_only_costs_time(entry, monkeypatch):
    monkeypatch.setenv("SOCQMC_CACHE_DIR", str(entry / "below a file"))
    assert [came_from_the_cache(), came_from_the_cache()] == [False, False]


def test_the_kernels_of_one_factory_keep_apart(entry):
    def scaled_by(factor):
        @compilation.inline
        def scale(number):
            return factor * number

        return compilation.kernel(lambda number: scale(number))

    assert [scaled_by(factor)(10) for factor in (2, 3, 2, 3)] == [20, 30, 20, 30]


@pytest.mark.parametrize(
    ("definition", "use"),
    [
        ("SHIFT = {}", "SHIFT"),
        ("import enum\nclass Shift(enum.IntEnum):\n    UP = {}", "Shift.UP.value"),
        ("import numpy\nSHIFTS = numpy.array([{}])", "SHIFTS[0]"),
    ],
    ids=["number", "enum", "array"],
)
def test_a_change_to_a_file_outside_the_package_is_seen(
    entry, tmp_path_factory, monkeypatch, definition, use
):
    folder = tmp_path_factory.mktemp("elsewhere")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    header = "from socqmc.kernels.compilation import inline, kernel\n"
    (folder / "caller.py").write_text(f"{header}from callee import shift\nrun = kernel(lambda x: shift(x))")

    def run_with(constant):
        (folder / "constants.py").write_text(definition.format(constant))
        (folder / "callee.py").write_text(
            f"{header}import constants\nshift = inline(lambda x: x + constants.{use})"
        )
        importlib.invalidate_caches()
        compiled = importlib.import_module("caller").run
        found = compiled(1), bool(compiled.stats.cache_hits)
        for name in ("caller", "callee", "constants"):
            del sys.modules[name]
        return found

    assert [run_with(1), run_with(2), run_with(1)] == [(2, False), (3, False), (2, True)]


@pytest.mark.parametrize("private", ["_rebuild", "_reduce"])
def test_if_numba_changes_inside_kernels_compile_without_the_cache_and_say_so(entry, monkeypatch, private):
    if private == "_reduce":
        entry.unlink()
    monkeypatch.delattr(numba.core.compiler.CompileResult, private)
    with pytest.warns(RuntimeWarning, match="cache does not work with numba"):
        assert not came_from_the_cache()


@pytest.mark.parametrize("kind", ["inline", "routine"])
def test_a_function_that_a_kernel_calls_can_print_with_a_cold_or_a_warm_cache(entry, kind):
    program = (
        f"from socqmc.kernels.compilation import {kind}, kernel\n"
        f"show = {kind}(lambda x: print('x =', x))\n"
        "kernel(lambda x: show(x))(3)"
    )
    printed = [subprocess.check_output([sys.executable, "-c", program], timeout=120) for _ in range(2)]
    assert [each.split() for each in printed] == 2 * [[b"x", b"=", b"3"]]
