import pytest

from tests.needs import need_module


@pytest.fixture(scope="session")
def solver():
    return need_module("highspy")
