"""What keeps the package easy to change."""

import subprocess
import sys
from graphlib import TopologicalSorter

import grimp
from numba.extending import is_jitted

import reference_solvers as rs
from reference_solvers.dynamics import split_kernels


def test_no_module_imports_another_in_a_circle():
    """The graph includes the imports inside functions and those for type checkers."""
    graph = grimp.build_graph("reference_solvers", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "reference_solvers.dynamics.propagator" in imports["reference_solvers.dynamics.evolution"]
    TopologicalSorter(imports).prepare()


def test_no_kernel_is_cached_on_disk_where_it_could_go_stale():
    kernels = filter(is_jitted, vars(split_kernels).values())
    assert {kernel.stats.cache_path for kernel in kernels} == {None}


def test_every_public_name_is_found():
    assert [getattr(rs, name).__name__ for name in rs.__all__] == rs.__all__
    assert set(rs.__all__) <= set(dir(rs)) and not hasattr(rs, "missing")


def test_asking_about_the_machine_loads_no_solver():
    code = "import sys, reference_solvers.machine; print('scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
