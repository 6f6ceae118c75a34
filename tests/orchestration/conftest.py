import pytest

from tests.orchestration.triangle import make_home


@pytest.fixture
def home(tmp_path):
    return make_home(tmp_path / "it's a home")
