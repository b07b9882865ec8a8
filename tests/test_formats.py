import pytest

from dpdd import InputError, formats


def test_a_later_release_reads_every_older_version_and_no_newer_one(monkeypatch):
    monkeypatch.setitem(formats.VERSIONS, "store", 3)
    for version in 1, 2, 3:
        formats.check_version("store", version, "it")
    for version in 4, 0, "1", None:
        with pytest.raises(InputError, match=f"it has store format {version}.*Upgrade"):
            formats.check_version("store", version, "it")
