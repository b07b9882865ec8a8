"""No secret of an address goes out, however the address is written."""

import logging
import warnings

import pytest

from dpdd import scrubbing
from dpdd.errors import InputError, warn
from dpdd.scrubbing import public_address, remember, scrub_logs, scrubbed


@pytest.fixture(autouse=True)
def _nothing_remembered(monkeypatch):
    monkeypatch.setattr(scrubbing, "_known", {})


@pytest.mark.parametrize(
    ("address", "public"),
    [
        ("https://me:S3CR@host.org/a.csv?token=S3CR", "https://host.org/a.csv"),
        ("https://S3CR@host.org:8080/a.csv", "https://host.org:8080/a.csv"),
        ("https://me:S3/CR@host.org/a.csv", "https://host.org/a.csv"),
        ("https://me:S3?CR#@S3@host.org/a.csv", "https://host.org/a.csv"),
        ("https://me@work.org:S3CR@host.org/a?by=me@work.org&key=S3CR", "https://host.org/a"),
        ("https://host/a.csv?by=me@work.org&key=S3CR", "https://host/a.csv"),
        ("https://host.org/a.csv?S3CR", "https://host.org/a.csv"),
        ("https://host.org/a.csv&token=S3CR", "https://host.org/a.csv"),
        ("https://host.org/a.csv;jsessionid=S3CR", "https://host.org/a.csv"),
        ("https://me:S3CR/a.csv", "https://***/a.csv"),
        ("https:/me:S3CR@host.org/a.csv", "https:/host.org/a.csv"),
        ("https//me:S3CR@host.org/a.csv", "https//host.org/a.csv"),
        ("me:S3CR@host.org/a.csv", "host.org/a.csv"),
        ("host.org/a.csv?token=S3CR", "host.org/a.csv"),
        ("http://[::1/a.csv?token=S3CR", "http://[::1/a.csv"),
        ("s3://KEY:S3CR/S3+CR@bucket/folder", "s3://bucket/folder"),
        ("tcp://me:S3CR@scheduler:8786", "tcp://scheduler:8786"),
    ],
)
def test_an_address_loses_its_secrets_alone_and_within_text(address, public):
    for text in "Cannot use {}. Go on.", "at ({}), or", "url='{}'", "--source={}":
        assert scrubbed(text.format(address)) == text.format(public)
    assert public_address(address) == public


@pytest.mark.parametrize(
    "text",
    [
        "https://host.org:8080/data@v1/a.csv#column and s3://bucket/folder",
        "/data/a::b/sst_??.nc, me@work.org, a.csv#WWV, mask.nc#lsm=1; is it 12:30?",
        "Set PASSWORD=user:password.\n\tTromsø: 5 °C. Give http:// or https://.",
    ],
)
def test_other_text_stays(text):
    assert scrubbed(text) == text


def test_the_pieces_of_a_known_address_are_hidden_where_a_library_quotes_them():
    remember(address := "https://me:Open Sesame/forecast@host.org/a.csv?api_key=K3Y%2B1&format=netcdf")
    assert scrubbed(f"Cannot use {address}.") == "Cannot use https://host.org/a.csv."
    assert scrubbed("Invalid port: 'Open Sesame', K3Y+1") == "Invalid port: '*** ***', ***"
    assert scrubbed("The forecast is netcdf, not 'forecast'") == "The forecast is netcdf, not '***'"


def test_codes_for_a_terminal_become_text():
    assert scrubbed("\x1b[2Jmodel\r\x9b\u202e") == r"\x1b[2Jmodel\r\x9b\u202e"


def test_errors_warnings_and_the_logs_of_any_library_are_scrubbed(caplog):
    address = "https://host.org/a?token=S3CR"
    assert str(InputError(f"Cannot use {address}.")) == "Cannot use https://host.org/a."
    with warnings.catch_warnings(record=True, action="always") as caught:
        warn(address)
    assert str(caught[0].message) == "https://host.org/a"
    scrub_logs()
    logging.getLogger("other").error("GET %s", address, exc_info=KeyError(address))
    assert "GET https://host.org/a\nKeyError" in caplog.text and "S3CR" not in caplog.text


@pytest.mark.parametrize("password", ["123/s3cret", "#s3cret", "2024?s3cret"])
@pytest.mark.parametrize("server", ["example.org", "127.0.0.1:8000"])
def test_a_user_whose_name_looks_like_a_server(password, server):
    assert scrubbed(f"https://ana.silva:{password}@{server}/sst.nc") == f"https://{server}/sst.nc"


def test_an_at_sign_in_a_path_is_no_password():
    address = "https://example.org:8000/ersst@v5.1/sst.nc"
    assert scrubbed(address) == address
