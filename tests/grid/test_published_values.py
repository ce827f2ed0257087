import pytest

from tests.grid.published_values import VALUES


@pytest.mark.parametrize("value", [value for value in VALUES if not value.slow], ids=str)
def test_default_settings_reproduce(value):
    energy, _, misfit = value.solve()
    assert misfit <= 1, f"{energy} against {value.energy}"
