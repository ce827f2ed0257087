"""An installation keeps working whatever has happened to its cache."""

import pytest

from socqmc.kernels import compilation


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
    monkeypatch.setattr(compilation, "_source_digest", lambda: "after an upgrade")
    assert not came_from_the_cache()


def test_a_cache_that_cannot_be_written_only_costs_time(entry, monkeypatch):
    monkeypatch.setenv("SOCQMC_CACHE_DIR", str(entry / "below a file"))
    assert [came_from_the_cache(), came_from_the_cache()] == [False, False]
