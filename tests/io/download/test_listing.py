import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from daily_files import generate_days, write_days, write_years

from dpdd import DpddError, InputError, open_sst
from dpdd.io.download.fetch import fetch

DAYS = generate_days("1999-12-01", "2000-02-29")


class Handler(SimpleHTTPRequestHandler):
    """Lists folders as Apache does, with a link to the parent and each file's time and size."""

    def list_directory(self, path):
        if not self.server.shows_times:
            return super().list_directory(path)
        rows = ['<a href="?C=N;O=D">Name</a>', '<a href="../">Parent</a>', '<a href="/other/1999.nc">x</a>']
        for each in sorted(Path(path).iterdir()):
            name, status = each.name + "/" * each.is_dir(), each.stat()
            rows.append(f'<td><a href="{name}">{name}</a></td><td>12:00 {status.st_mtime_ns}</td>')
        page = "\n".join(rows).encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(page)))
        self.end_headers()
        return BytesIO(page)

    def do_GET(self):
        self.server.asked.append(self.path)
        if self.server.is_down:
            return self.send_error(503)
        if self.server.shows_times:
            del self.headers["If-Modified-Since"]  # whose whole seconds are too coarse for a test
        return super().do_GET()

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("DPDD_DOWNLOAD_ATTEMPTS", "1")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as server:
        server.asked, server.is_down, server.shows_times = [], False, True
        server.folder, server.url = tmp_path / "oisst", f"http://127.0.0.1:{server.server_port}/oisst"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def assert_means(record, days):
    np.testing.assert_allclose(record, days.resample(time="MS").mean(), atol=1e-5)


def test_folders_of_days_are_mirrored_and_then_only_what_is_new_is_asked_for(server):
    write_days(DAYS[:60], server.folder)
    write_days(DAYS[60:62] + 1, server.folder, "_preliminary")
    assert_means(open_sst(server.url, end="1999-12"), DAYS[:31])
    assert not any("200001" in path for path in server.asked)
    assert_means(open_sst(server.url), DAYS[:62] + (np.arange(62) >= 60)[:, None, None])

    for preliminary in server.folder.rglob("*_preliminary.nc"):
        preliminary.unlink()
    write_days(DAYS[60:70], server.folder)
    server.asked.clear()
    assert_means(open_sst(server.url), DAYS[:62])
    assert sum(path.endswith(".nc") for path in server.asked) == 10
    assert all(path.startswith("/oisst/") for path in server.asked)


def test_a_duplicate_that_the_server_withdraws_leaves_the_cache(server):
    write_days(DAYS[:31], server.folder)
    day = next(server.folder.rglob("*1210.nc"))
    copy = shutil.copy(day, day.with_name(day.name.replace("r01", "r00")))
    with pytest.raises(InputError, match="1999-12-10 is repeated"):
        open_sst(server.url)
    copy.unlink()
    assert_means(open_sst(server.url), DAYS[:31])


@pytest.mark.parametrize("pattern", ["", "/sst.day.mean.*.nc"])
@pytest.mark.parametrize("shows_times", [True, False])
def test_years_are_told_from_the_other_files_in_their_folder(server, pattern, shows_times):
    server.shows_times = shows_times
    write_years(DAYS, server.folder)
    (server.folder / "sst.day.anom.2000.nc").touch()
    assert_means(open_sst(server.url + pattern), DAYS)
    assert fetch(server.url + pattern).changed == ()


def test_one_daily_file(server):
    assert_means(open_sst(f"{server.url}/{min(write_years(DAYS, server.folder).iterdir()).name}"), DAYS[:31])


def test_an_outage_or_a_truncated_file_loses_nothing(server):
    write_years(DAYS[:62], server.folder)
    newest = server.folder / "sst.day.mean.2000.nc"
    whole = newest.read_bytes()
    newest.write_bytes(whole[:2000])
    with pytest.raises(DpddError, match=r"2000\.nc: a truncated"):
        fetch(server.url)
    newest.write_bytes(whole)
    assert not fetch(server.url).fell_back

    newest.write_bytes(whole[:2000])
    for server.is_down in False, True:
        assert fetch(server.url).fell_back
        assert_means(open_sst(server.url), DAYS[:62])


def test_a_folder_of_several_products_asks_for_a_pattern(server):
    server.folder.mkdir()
    for name in "tos_2000.nc", "sos_2000.nc":
        (server.folder / name).touch()
    with pytest.raises(InputError, match=r"2 kinds of file \(sos_\*.nc, tos_\*.nc\)"):
        fetch(server.url)
