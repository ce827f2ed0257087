import gc

import pytest

# Numba keeps millions of objects alive, and at the usual threshold Python goes through them again and again.
gc.set_threshold(50_000)


@pytest.fixture(autouse=True, scope="module")
def without_bound_gap(request):
    """It takes longer than most runs here. The tests of the interface keep it, as their subprocesses do."""
    from socqmc.results.gap import GapEstimate

    with pytest.MonkeyPatch.context() as patch:
        if request.path.parent.name not in ("api", "cli") and request.path.name != "test_tutorial.py":
            skipped = GapEstimate(failure="this test is not about it")
            patch.setattr("socqmc.api.bound_gap.gap_of", lambda *_: skipped)
        yield
