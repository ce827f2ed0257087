"""The process's own limits, read from imitations of /proc and /sys."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import reference_solvers as rs
from reference_solvers import machine
from reference_solvers.grid.memory import gigabytes_available

GB, PROCESSORS = 10**9, 16
PHYSICAL = 64 * GB
NO_LIMIT = 9223372036854771712
OTHER_MOUNTS = "21 1 8:1 / / rw shared:1 - ext4 /dev/sda1 rw\n22 21 0:5 / /sys rw - sysfs sysfs rw\n"


def mount(controllers="", top="/", folder=None):
    """A line of mountinfo. Without controllers it is of version 2."""
    kind = f"cgroup cgroup rw,{controllers}" if controllers else "cgroup2 cgroup2 rw,nsdelegate"
    folder = folder or f"/sys/fs/cgroup/{controllers}".rstrip("/")
    return f"30 22 0:26 {top} {folder} rw,nosuid shared:9 master:2 - {kind}\n"


@pytest.fixture
def confine(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "ROOT", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=PHYSICAL))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(PROCESSORS)), raising=False)

    def write(cgroup, mounts, files):
        texts = {f"sys/fs/cgroup/{name}": f"{value}\n" for name, value in files.items()}
        texts |= {"proc/self/cgroup": cgroup + "\n", "proc/self/mountinfo": OTHER_MOUNTS + mounts}
        for name, text in texts.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    gigabytes_available.cache_clear()
    yield write
    gigabytes_available.cache_clear()


def limits():
    return machine.memory_limit(), machine.processor_count()


@pytest.mark.parametrize("tightest", ["", "slurm/", "slurm/job/", "slurm/job/task/"])
def test_version_2_takes_the_tightest_limit_on_the_way_up(confine, tightest):
    files = {"slurm/memory.max": 8 * GB, "slurm/cpu.max": "800000 100000"}
    files |= {"slurm/job/task/memory.max": "max", "slurm/job/task/cpu.max": "max 100000"}
    files |= {"slurm/other/memory.max": GB, "slurm/other/cpu.max": "100000 100000"}
    files |= {f"{tightest}memory.max": 2 * GB, f"{tightest}cpu.max": "150000 50000"}
    confine("0::/slurm/job/task", mount(), files)
    assert limits() == (2 * GB, 3)


def test_version_1_has_a_tree_for_each_controller_beside_an_idle_version_2(confine):
    files = {"memory/job/task/memory.limit_in_bytes": NO_LIMIT, "memory/job/memory.limit_in_bytes": 3 * GB}
    for group, quota in (("user/shell", -1), ("user", 400000), ("job", 100000)):
        files[f"cpu,cpuacct/{group}/cpu.cfs_quota_us"] = quota
        files[f"cpu,cpuacct/{group}/cpu.cfs_period_us"] = 100000
    files["memory/user/memory.limit_in_bytes"] = GB
    mounts = mount(folder="/sys/fs/cgroup/unified") + mount("cpuset") + mount("memory") + mount("cpu,cpuacct")
    confine("5:cpuset:/job\n4:memory:/job/task\n3:cpu,cpuacct:/user/shell\n0::/user", mounts, files)
    assert limits() == (3 * GB, 4)


def test_a_container_sees_its_own_group_at_the_top_of_the_mount(confine):
    files = {"memory/memory.limit_in_bytes": 5 * GB, "memory/docker/abc/memory.limit_in_bytes": GB}
    confine("4:memory:/docker/abc", mount("memory", top="/docker/abc"), files)
    assert machine.memory_limit() == 5 * GB


def test_version_1_reports_a_limit_from_above_the_mount(confine):
    files = {"memory/memory.limit_in_bytes": NO_LIMIT}
    files["memory/memory.stat"] = f"cache 0\nhierarchical_memory_limit {6 * GB}\ntotal_cache 0"
    confine("4:memory:/pod/abc", mount("memory", top="/pod/abc"), files)
    assert machine.memory_limit() == 6 * GB


def test_names_may_hold_spaces_and_backslashes_are_unescaped(confine):
    mounts = mount(top=r"/a\134x2db", folder=r"/sys/fs/cgroup/my\040tree")
    confine(r"0::/a\x2db/my job", mounts, {"my tree/my job/memory.max": GB})
    assert machine.memory_limit() == GB


@pytest.mark.parametrize(("own", "top"), [("/mine", "/theirs"), ("/../mine", "/")])
def test_the_limits_of_a_tree_that_does_not_hold_the_process_are_ignored(confine, own, top):
    confine(f"0::{own}", mount(top=top), {"memory.max": GB, "cpu.max": "100000 100000"})
    assert limits() == (PHYSICAL, PROCESSORS)


@pytest.mark.parametrize(("quota", "count"), [(1000, 1), (100000, 1), (150000, 2), (10**8, PROCESSORS)])
def test_a_quota_is_rounded_up_and_no_limit_exceeds_the_hardware(confine, quota, count):
    confine("0::/", mount(), {"cpu.max": f"{quota} 100000", "memory.max": 2 * PHYSICAL})
    assert limits() == (PHYSICAL, count)


@pytest.mark.parametrize("text", ["", "many", "-1", "100000 0", "1 2 3"])
def test_what_cannot_be_understood_is_skipped(confine, text):
    files = {"job/memory.max": text, "job/cpu.max": text, "memory.max": GB, "cpu.max": "200000 100000"}
    confine("nonsense\n0::/job", "cut short\n" + mount(), files)
    assert limits() == (GB, 2)


def test_without_proc_or_the_calls_of_linux_the_hardware_counts(confine, monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity")
    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: [0, 2, 4], raising=False)
    assert limits() == (PHYSICAL, 3)
    monkeypatch.delattr(psutil.Process, "cpu_affinity")
    for reported, count in ((6, 6), (None, 1)):
        monkeypatch.setattr(os, "cpu_count", lambda reported=reported: reported)
        assert machine.processor_count() == count


def test_a_grid_beyond_the_limit_of_the_job_is_refused(confine):
    confine("0::/job", mount(), {"job/memory.max": GB // 10})
    with pytest.raises(rs.BadInput, match=r"would need 0\.151 GB, and 0\.08 GB are available"):
        rs.ite(rs.System(3, trap=1.0), points=64)


def test_the_solvers_run_without_what_only_unix_has():
    # psutil has its own code for each system, so it is loaded while it still sees the true one.
    code = """
import os, sys, psutil
for name in ("sysconf", "sysconf_names", "sched_getaffinity", "sched_setaffinity", "getloadavg"):
    vars(os).pop(name, None)
sys.modules.update(resource=None, fcntl=None)
import reference_solvers as rs
from reference_solvers import machine
assert machine.memory_limit() > 0 and machine.processor_count() > 0
final = rs.evolve(rs.ite(rs.System(1, trap=1.0)), 0.01, 0.001).final
print(f"{final.energy:.5f}")
"""
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[2], text=True)
    assert printed.strip() == "1.00000"
