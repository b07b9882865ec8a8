import time

import pytest

from dpdd.compute import progress
from dpdd.io.stores.opening import find_hindcast

pytestmark = pytest.mark.slow


class Stop(BaseException):
    pass


def stop():
    raise Stop


def test_the_newest_hindcast_is_the_one_published_last(command, data_dir):
    options = "--end", "2021-02", "--leads", 1, "--refit-months", 1, "--variables", "sst_mean"
    with progress.interruptible(stop), pytest.raises(Stop):
        command("hindcast", "--start", "2021-01", *options)
    time.sleep(1)  # times of issue are in whole seconds
    command("hindcast", "--start", "2021-02", *options)
    time.sleep(1)
    resumed = command("hindcast", "--start", "2021-01", *options)
    assert "Resuming" in resumed.stderr
    assert find_hindcast(str(data_dir / "hindcasts"), "newest") == resumed.path
