import pytest

import dpdd
from dpdd.report.verification.write import write_verification


@pytest.fixture(scope="session")
def hindcast(ocean):
    """Thirty inits with the default variables. The last ones have leads that are not yet observed."""
    return dpdd.hindcast(ocean, "2019-11", "2022-04", leads=(1, 3)).compute()


@pytest.fixture(scope="session")
def written(hindcast, ocean, tmp_path_factory):
    """The path of the hindcast's scores, as `dpdd verify` writes them."""
    folder = tmp_path_factory.mktemp("verification")
    hindcast.to_zarr(folder / "run.zarr", zarr_format=2)
    return write_verification(folder / "run.zarr", ocean, folder)


@pytest.fixture(scope="session")
def scores(written):
    return dpdd.open_scores(written).load()
