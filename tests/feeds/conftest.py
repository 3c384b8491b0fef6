from contextlib import closing

import pytest

from tests.feeds.providers.web import Web


@pytest.fixture
def web():
    with closing(Web()) as server:
        yield server


@pytest.fixture
def other_web():
    with closing(Web()) as server:
        yield server
