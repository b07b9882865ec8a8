"""Downloads from a real HTTP server on loopback."""

import json
import shutil
import subprocess
import sys
import threading
import time
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
from mirror import Mirror

from dpdd.demo import generate_ocean, write_ersst_files
from dpdd.earth.months import MONTH
from dpdd.errors import DpddError, InputError
from dpdd.io import addresses
from dpdd.io.download.fetch import fetch
from dpdd.io.netcdf.provenance import ersst_file_name
from dpdd.io.netcdf.record import digest
from dpdd.screening.source import open_sst

pytestmark = pytest.mark.slow

NOW = np.datetime64("now", "M")
FIRST, MIDDLE, NEWEST = NOW - 8 * MONTH, NOW - 5 * MONTH, NOW - 2 * MONTH
name = partial(ersst_file_name, "v5")


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setenv("DPDD_DOWNLOAD_WAIT", "0.001")
    monkeypatch.setenv("DPDD_RECORD_START", str(FIRST - 2 * MONTH))


@pytest.fixture(scope="module")
def recent():
    return generate_ocean(FIRST, NEWEST, resolution=8)


@pytest.fixture
def mirror(recent, tmp_path):
    write_ersst_files(recent, tmp_path / "served")
    with Mirror(tmp_path / "served") as server:
        yield server


def cached(tmp_path, pattern="*.nc"):
    return sorted(path.name for path in (tmp_path / "dpdd-data").rglob(pattern))


def fetch_in_a_process(url, prelude=""):
    code = f"import sys; from dpdd.io.download.fetch import fetch; {prelude}fetch(sys.argv[1])"
    return subprocess.Popen([sys.executable, "-B", "-c", code, url], stderr=subprocess.PIPE, text=True)


def test_a_mirror_reads_as_its_folder_and_is_downloaded_once(mirror, recent):
    first = fetch(mirror.url)
    assert (first.newest, len(first.changed), first.stale, first.fell_back) == (NEWEST, 7, False, False)
    assert fetch(mirror.url.rstrip("/")).changed == ()
    for sst in open_sst(mirror.url), open_sst(first.path):
        assert digest(sst) == digest(recent)
        assert sst.attrs["source"] == mirror.url
    assert len(mirror.downloads) == 7


def test_only_new_and_revised_months_are_downloaded(mirror, recent):
    fetch(mirror.url)
    mirror.downloads.clear()
    write_ersst_files(recent[3:4] + 0.5, mirror.folder)
    write_ersst_files(generate_ocean(NOW - MONTH, NOW - MONTH, resolution=8), mirror.folder)
    assert list(fetch(mirror.url).changed) == sorted(mirror.downloads) == [name(MIDDLE), name(NOW - MONTH)]
    assert digest(open_sst(mirror.url)) == digest(open_sst(mirror.folder))


def test_a_server_with_dates_but_no_etags(mirror):
    statuses = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, code, *_):
            if self.command == "GET" and self.path.endswith(".nc"):
                statuses.append(code)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=mirror.folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        changed = [len(fetch(f"http://127.0.0.1:{server.server_port}").changed) for _ in range(2)]
        server.shutdown()
    assert (changed, statuses.count(200), statuses.count(304)) == ([7, 0], 7, 7)


def test_nothing_after_the_end_is_asked_for(mirror, recent):
    assert digest(open_sst(mirror.url, end=MIDDLE)) == digest(recent[:4])
    assert max(mirror.requests) == name(MIDDLE)


@pytest.mark.parametrize(("end", "cause"), [(NOW - MONTH, "not out"), (NOW + 5 * MONTH, "outside")])
def test_an_end_that_is_not_out_yet(mirror, end, cause):
    with pytest.raises(InputError, match=f"{end} is {cause}"):
        fetch(mirror.url, end=end)


FAULTS = {
    "503": "HTTP 503",
    "429:0": "HTTP 429",
    "html": "HTML page",
    "half": "complete message",
    "short": "truncated",
    "silence": "no answer",
    "drip": "stalled",
}


@pytest.fixture(params=FAULTS)
def fault(request, monkeypatch):
    if request.param in ("silence", "drip"):
        monkeypatch.setenv("DPDD_DOWNLOAD_TIMEOUT", "0.5")
    return request.param


def test_a_fault_that_passes_is_retried(mirror, recent, fault):
    mirror.fail(name(MIDDLE), fault)
    assert digest(open_sst(mirror.url)) == digest(recent)
    assert mirror.requests.count(name(MIDDLE)) >= 2


def test_a_fault_that_lasts_names_the_address_and_caches_nothing_bad(mirror, tmp_path, monkeypatch, fault):
    monkeypatch.setenv("DPDD_DOWNLOAD_ATTEMPTS", "2")
    mirror.fail(name(FIRST), fault, fault)
    with pytest.raises(DpddError, match=f"{mirror.url}{name(FIRST)}: .*{FAULTS[fault]}"):
        fetch(mirror.url)
    assert cached(tmp_path) == [name(month) for month in np.arange(FIRST + MONTH, NEWEST + MONTH)]
    assert not cached(tmp_path, "*.part")
    assert fetch(mirror.url).changed == (name(FIRST),)


def test_retry_after_is_obeyed(mirror):
    mirror.fail(name(MIDDLE), "429:1")
    began = time.monotonic()
    assert fetch(mirror.url).newest == NEWEST
    assert time.monotonic() - began >= 1


@pytest.mark.parametrize("answer", ["403", "429:86400", "503:tomorrow"])
def test_what_will_not_pass_soon_is_not_retried(mirror, answer):
    tomorrow = format_datetime(datetime.now(UTC) + timedelta(days=1), usegmt=True)
    mirror.fail(name(MIDDLE), answer.replace("tomorrow", tomorrow))
    with pytest.raises(DpddError, match=f"HTTP {answer[:3]}"):
        fetch(mirror.url)
    assert mirror.requests.count(name(MIDDLE)) == 1


def test_a_dead_server_is_not_asked_for_every_month(mirror):
    mirror.outage = "503"
    with pytest.raises(DpddError, match="--source"):
        fetch(mirror.url, start="1950-01")
    assert len(mirror.requests) <= 32
    mirror.stop()
    with pytest.raises(DpddError, match=f"{mirror.url}.*refused"):
        fetch(mirror.url, start="1950-01")


@pytest.mark.parametrize("outage", ["503", "html", "404", "no connection"])
def test_in_an_outage_the_cache_serves_and_tells_its_age(mirror, recent, outage, caplog):
    manifest = Path(fetch(mirror.url).path) / "dpdd-cache.json"
    state = json.loads(manifest.read_text())
    state["synced"][0] = (datetime.now(UTC) - timedelta(days=9)).isoformat()
    manifest.write_text(json.dumps(state))
    fetch(mirror.url, end=MIDDLE)  # does not make the newest months any fresher
    if outage == "no connection":
        mirror.stop()
    mirror.outage = outage
    fetched = fetch(mirror.url)
    assert (fetched.fell_back, fetched.cache_age.days, fetched.newest) == (True, 9, NEWEST)
    assert "9.0 days old" in caplog.text
    assert digest(open_sst(mirror.url)) == digest(recent)


def test_a_part_of_the_record_does_not_pass_for_the_whole_in_an_outage(mirror):
    fetch(mirror.url, start=MIDDLE, end=MIDDLE + MONTH)
    mirror.outage = "503"
    for span in {}, {"start": MIDDLE, "end": NEWEST}:
        with pytest.raises(DpddError, match="no whole record"):
            fetch(mirror.url, **span)


def test_a_missing_month_is_refused(mirror):
    (mirror.folder / name(MIDDLE)).unlink()
    with pytest.raises(InputError, match=f"{mirror.url} lacks {MIDDLE}"):
        fetch(mirror.url)


def test_a_month_that_was_withdrawn_is_kept_with_a_warning(mirror):
    fetch(mirror.url)
    (mirror.folder / name(MIDDLE)).unlink()
    assert f"no longer has {MIDDLE}" in fetch(mirror.url).warnings[0]


def test_a_file_of_the_wrong_month_is_refused_and_not_cached(mirror, tmp_path):
    shutil.copy(mirror.folder / name(FIRST), mirror.folder / name(MIDDLE))
    with pytest.raises(InputError, match=rf"\({MIDDLE}\) holds {FIRST}"):
        fetch(mirror.url)
    assert name(MIDDLE) not in cached(tmp_path)


def test_a_wrong_address_is_named(mirror):
    with pytest.raises(DpddError, match=f"{mirror.url}typo/: HTTP 404"):
        fetch(mirror.url + "typo")


@pytest.mark.parametrize("damage", [lambda data: data[:500], lambda data: data[:-4] + b"\0\0\0\0"])
def test_a_damaged_file_in_the_cache_is_fetched_again(mirror, recent, damage):
    path = Path(fetch(mirror.url).path) / name(NEWEST)
    path.write_bytes(damage(path.read_bytes()))
    mirror.outage = "503"
    with pytest.raises(DpddError, match="no whole record"):
        fetch(mirror.url)
    mirror.outage = None
    assert fetch(mirror.url).changed == (name(NEWEST),)
    assert digest(open_sst(mirror.url)) == digest(recent)


def test_the_cache_s_format_is_checked_and_a_garbled_manifest_mended(mirror):
    folder = Path(fetch(mirror.url).path)
    (folder / "dpdd-cache.json").write_text('{"format_version": 2}')
    for use in partial(fetch, mirror.url), partial(open_sst, folder):
        with pytest.raises(DpddError, match="has cache format 2"):
            use()
    (folder / "dpdd-cache.json").write_text('{"form')
    assert fetch(mirror.url).changed == ()


def test_mirrors_and_versions_do_not_mix(mirror, recent, monkeypatch):
    warmer = recent.copy(data=recent.values + 1)
    write_ersst_files(warmer, mirror.folder / "other")
    write_ersst_files(warmer[:3], mirror.folder, version="v6")
    assert digest(open_sst(mirror.url)) == digest(recent)
    assert digest(open_sst(mirror.url + "other")) == digest(warmer)
    monkeypatch.setenv("DPDD_ERSST_VERSION", "v6")
    monkeypatch.setitem(addresses._NOAA_FOLDERS, "v6", mirror.url)
    assert digest(open_sst(mirror.url)) == digest(warmer[:3])
    assert fetch(version="v6").newest == FIRST + 2 * MONTH
    with pytest.raises(InputError, match="v5 or v6"):
        fetch(mirror.url, version="v4")


def test_a_source_over_two_months_old_is_stale(mirror):
    (mirror.folder / name(NEWEST)).unlink()
    for source in mirror.url, mirror.folder:
        fetched = fetch(source)
        assert fetched.stale
        assert f"stale: its newest month, {NEWEST - MONTH}" in fetched.warnings[0]
        assert not fetch(source, end=MIDDLE).stale


def test_credentials_are_sent_but_never_shown_or_stored(mirror, tmp_path, caplog):
    caplog.set_level("INFO")
    mirror.authorization = "Basic bWU6c2VjcmV0"
    assert open_sst(mirror.url.replace("//", "//me:secret@")).attrs["source"] == mirror.url
    with pytest.raises(DpddError, match="HTTP 401") as refusal:
        fetch(mirror.url.replace("//", "//me:old-secret@") + "a.nc")
    stored = [path.read_bytes() for path in (tmp_path / "dpdd-data").rglob("*") if path.is_file()]
    assert "secret" not in f"{refusal.value} {caplog.text} {stored}"


def test_the_url_of_one_file(mirror, recent):
    url = mirror.url + "sst.mnmean.nc"
    with pytest.raises(DpddError, match=f"{url}: HTTP 404"):
        fetch(url)
    recent[:5].to_netcdf(mirror.folder / "sst.mnmean.nc")
    mirror.fail("sst.mnmean.nc", "short")
    assert fetch(url).newest == FIRST + 4 * MONTH
    assert fetch(url).changed == ()
    recent.to_netcdf(mirror.folder / "sst.mnmean.nc")
    assert fetch(url + "?token=1").source == url
    assert fetch(url).changed == ("sst.mnmean.nc",)
    mirror.stop()
    assert fetch(url).fell_back
    assert digest(open_sst(url)) == digest(recent)


def test_the_url_of_a_zarr_store(mirror, recent):
    recent.to_zarr(mirror.folder / "sst.zarr", zarr_format=2)
    assert digest(open_sst(mirror.url + "sst.zarr")) == digest(recent)
    with pytest.raises(InputError, match="as a Zarr store"):
        open_sst(mirror.url + "none.zarr")


def test_a_killed_run_needs_no_clean_up_and_one_that_waited_takes_over(mirror, recent, tmp_path):
    mirror.fail(name(FIRST), "drip")
    with fetch_in_a_process(mirror.url) as run:
        while len(cached(tmp_path)) < 6 or not cached(tmp_path, "*.part") or mirror.faults[name(FIRST)]:
            assert run.poll() is None
            time.sleep(0.01)
        threading.Timer(0.3, run.kill).start()
        assert fetch(mirror.url).changed == (name(FIRST),)
    assert run.returncode == -9
    assert len(mirror.downloads) == 7
    assert not cached(tmp_path, "*.part")
    assert digest(open_sst(mirror.url)) == digest(recent)


@pytest.mark.parametrize("moves", [0, 1, 2])
def test_a_revision_that_stops_at_any_step_leaves_a_whole_cache(mirror, recent, monkeypatch, moves):
    fetch(mirror.url)
    write_ersst_files(recent[3:4] + 0.5, mirror.folder)
    replace, allowed = Path.replace, iter(range(moves))

    def replace_or_stop(path, target):
        if next(allowed, None) is None:
            raise SystemExit
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Path, "replace", replace_or_stop)
        fetch(mirror.url)
    mirror.stop()
    assert digest(open_sst(mirror.url)) == digest(open_sst(mirror.folder) if moves == 2 else recent)


def test_a_disk_that_takes_no_more_loses_nothing(mirror, recent, tmp_path):
    fetch(mirror.url, end=MIDDLE)
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); "
    _, errors = fetch_in_a_process(mirror.url, limit).communicate()
    assert "DpddError: Cannot write to the download cache" in errors
    assert (len(cached(tmp_path)), cached(tmp_path, "*.part")) == (4, [])
    assert digest(open_sst(mirror.url)) == digest(recent)


def test_noaa_s_own_files_and_their_revisions(real_data, tmp_path, monkeypatch):
    """The mirror starts after 1950 and ended years ago."""
    monkeypatch.setenv("DPDD_RECORD_START", "2016-01")
    served = tmp_path / "served"
    served.mkdir()
    earlier = sorted((real_data / "ersst5-earlier-download").iterdir())
    for month in np.arange("2021-01", "2023-01", dtype="datetime64[M]"):
        shutil.copyfile(real_data / "ersst5" / name(month), served / name(month))
    for path in earlier:
        shutil.copyfile(path, served / path.name)
    with Mirror(served) as mirror:
        first = fetch(mirror.url)
        assert (first.newest, first.stale, len(first.changed)) == (np.datetime64("2022-12"), True, 24)
        before = open_sst(first.path, start="2021-01")
        mirror.downloads.clear()
        for path in earlier:
            shutil.copyfile(real_data / "ersst5" / path.name, served / path.name)
        after = open_sst(mirror.url, start="2021-01")
        assert sorted(mirror.downloads) == [path.name for path in earlier]
        assert digest(before) != digest(after) == digest(open_sst(real_data / "ersst5", start="2021-01"))

        shutil.copyfile(real_data / "other-versions" / "ersst.v4.201606.nc", served / "ersst.v5.201606.nc")
        with pytest.raises(InputError, match=r"\(2016-06\) is ERSST v4"):
            fetch(mirror.url)


def test_after_an_outage_reading_stops_before_a_gap(mirror, recent):
    fetch(mirror.url, end=MIDDLE)
    mirror.fail(name(MIDDLE + 2 * MONTH), "403")
    assert digest(open_sst(mirror.url)) == digest(recent[:5])


def test_empty_months_that_pad_a_served_file_are_dropped(mirror, recent):
    recent.where(recent.time <= MIDDLE).to_netcdf(mirror.folder / "padded.nc")
    assert digest(open_sst(mirror.url + "padded.nc")) == digest(recent[:4])
