import pytest

import dpdd


@pytest.fixture(scope="session")
def hindcast(ocean):
    """Thirty inits with the default variables. The last ones have leads that are not yet observed."""
    return dpdd.hindcast(ocean, "2019-11", "2022-04", leads=(1, 3)).compute()


@pytest.fixture(scope="session")
def scores(hindcast, ocean):
    return dpdd.verify(hindcast, ocean)
