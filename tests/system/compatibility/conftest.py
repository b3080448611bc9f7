import pytest

from tests.system.compatibility.builds import RELEASED, install

pytest.register_assert_rewrite("tests.system.compatibility.used_plant")


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    return install(RELEASED, tmp_path_factory.mktemp("released"))
