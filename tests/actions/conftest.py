import shutil

import pytest

from shelfcast.warehouse.home import Home
from tests.actions.shops import new_shops


@pytest.fixture(scope="session")
def first_shops(tmp_path_factory):
    """It must not be changed."""
    return new_shops(tmp_path_factory.mktemp("shops"))


@pytest.fixture
def shops(first_shops, tmp_path):
    return Home(shutil.copytree(first_shops, tmp_path / "shops"))
