import numpy as np
import pytest

import dpdd
from dpdd.compute.scratch import Scratch
from dpdd.demo import generate_ocean
from dpdd.io.stores.publisher import Publisher
from dpdd.production.auto_scores import AutoScores
from dpdd.production.stores import make_store
from dpdd.production.watch import MARGIN, check_earlier, limit
from dpdd.sst.request import Request
from dpdd.sst.settings import Settings


def test_the_limit_is_set_by_the_worst_run_of_that_length():
    losses = np.r_[np.ones(20), 4, 1, 3, 3, np.ones(6)]
    assert [limit(losses, count) / MARGIN for count in (1, 2, 4)] == pytest.approx([4, 3, 11 / 4])
    assert limit(losses[:10], 1) is None


def test_sound_forecasts_pass_and_a_jump_in_the_source_does_not(tmp_path):
    sst, settings = generate_ocean("1994-01", "2022-06", resolution=22), Settings(leads="1,3")
    out, request = str(tmp_path / "out"), Request(sst, settings)
    (auto := AutoScores(request, tmp_path, tmp_path)).score()
    assert check_earlier(request, out, auto.scores, Scratch()) == []
    few = Settings(leads="1,3", variables="sst_quantile")
    others = Request(sst[:-2], few.model_copy(update={"method": "local"})), Request(sst[:-2, 1:], few)
    for earlier in Request(sst[:-3], few), Request(sst[:-1], few), Request(sst, few), *others:
        make_store(earlier, Publisher(out, tmp_path))

    checks = check_earlier(request, out, auto.scores, Scratch())
    assert [(each.lead, each.count, each.fails) for each in checks] == [(1, 1, 0), (1, 2, 0), (3, 1, 0)]
    alone = dpdd.verify(dpdd.forecast(sst[:-1], leads="1,3"), sst, baselines=())
    assert checks[0].crps == pytest.approx(
        alone.crps.sel(model="forecast", lead=1, region="60S-60N").item(), 1e-3
    )

    jumped = Request(sst.where(sst.time < sst.time[-1], sst + 1), settings)
    assert all(each.fails for each in check_earlier(jumped, out, auto.scores, Scratch()))
    assert not any(each.fails for each in check_earlier(jumped, out, None, Scratch()))
