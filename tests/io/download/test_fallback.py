"""The default source and its copy, each on a server on loopback."""

import numpy as np
import pytest
from mirror import Mirror

from dpdd.demo import generate_ocean, write_ersst_files
from dpdd.earth.months import MONTH
from dpdd.errors import DpddError
from dpdd.io import addresses
from dpdd.io.config import Config
from dpdd.io.download.fetch import fetch
from dpdd.io.netcdf.findings import notes
from dpdd.io.netcdf.provenance import ersst_file_name
from dpdd.screening.source import open_sst

NEWEST = np.datetime64("now", "M") - MONTH
FIRST = NEWEST - 7 * MONTH


@pytest.fixture(scope="module")
def recent():
    return generate_ocean(FIRST, NEWEST, resolution=8)


@pytest.fixture
def ncei(recent, tmp_path, monkeypatch):
    write_ersst_files(recent, tmp_path / "ncei")
    monkeypatch.setenv("DPDD_DOWNLOAD_WAIT", "0.001")
    monkeypatch.setenv("DPDD_RECORD_START", str(FIRST))
    with Mirror(tmp_path / "ncei") as server:
        monkeypatch.setitem(addresses._NOAA_FOLDERS, "v5", server.url)
        yield server


@pytest.fixture
def psl(recent, tmp_path, monkeypatch):
    (folder := tmp_path / "psl").mkdir()
    recent[:, ::-1].to_netcdf(folder / "v5.nc")
    with Mirror(folder) as server:
        monkeypatch.setattr(addresses, "_PSL_FILE", server.url + "{}.nc")
        monkeypatch.delenv("DPDD_FALLBACK_SOURCE")
        yield server


def stop_early(ncei):
    for month in NEWEST - np.arange(4) * MONTH:
        (ncei.folder / ersst_file_name("v5", month)).unlink()


@pytest.mark.parametrize("outage", ["503", "404", "html", "refused"])
def test_an_outage_with_no_cache_takes_the_copy_and_says_so(ncei, psl, recent, outage):
    ncei.outage = outage
    if outage == "refused":
        ncei.stop()
    record = open_sst()
    np.testing.assert_array_equal(record, recent)
    assert record.attrs["source"] == f"{psl.url}v5.nc"
    (note,) = notes(record.attrs)
    assert f"Cannot fetch {ncei.url}" in note and f"copy of the same record at {psl.url}" in note


def test_the_copy_is_not_asked_while_the_source_or_a_fresh_cache_will_do(ncei, psl):
    assert fetch().source == ncei.url
    ncei.outage = "503"
    assert fetch().fell_back
    assert not psl.requests


@pytest.mark.parametrize("is_down", [False, True])
def test_a_stale_source_gives_way_to_a_newer_copy(ncei, psl, is_down):
    stop_early(ncei)
    fetch(end=FIRST + 3 * MONTH)
    ncei.outage = "503" if is_down else None
    fetched = fetch()
    assert (fetched.source, fetched.newest, fetched.stale) == (f"{psl.url}v5.nc", NEWEST, False)
    assert "over two months ago" in fetched.warnings[0]
    assert fetch(end=NEWEST).source == fetched.source


@pytest.mark.parametrize(("outage", "words"), [(None, "no newer"), ("503", "HTTP 503")])
def test_a_stale_source_stays_if_its_copy_is_no_better(ncei, psl, recent, outage, words):
    stop_early(ncei)
    recent[:4].to_netcdf(psl.folder / "v5.nc")
    psl.outage = outage
    fetched = fetch()
    assert (fetched.source, fetched.stale) == (ncei.url, True)
    assert words in fetched.warnings[-1]


def test_both_are_named_when_both_are_down(ncei, psl):
    ncei.outage = psl.outage = "503"
    with pytest.raises(DpddError, match=f"{ncei.url}.*{psl.url}"):
        fetch()


def test_a_source_of_the_user_s_own_or_the_setting_none_has_no_copy(ncei, psl):
    ncei.outage = "503"
    for choice in {"source": ncei.url}, {"config": Config(fallback_source="none")}:
        with pytest.raises(DpddError, match="HTTP 503"):
            fetch(**choice)
    assert not psl.requests


def test_the_default_limit_admits_monthly_oisst_for_decades():
    months = 12 * (2060 - 1981)
    assert Config().download_largest_mb > months * 1440 * 720 * 4 / 1e6
