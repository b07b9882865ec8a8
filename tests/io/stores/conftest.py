import os
import uuid
from unittest import mock

import fsspec
import pytest
from loopback import clean_environment, forget_s3_clients, s3_server

from dpdd.io.stores.publisher import Publisher


@pytest.fixture(scope="session")
def s3_variables():
    with s3_server() as variables:
        yield variables


@pytest.fixture
def bucket(s3_variables):
    """The address of a folder in a new bucket."""
    with mock.patch.dict(os.environ, clean_environment(**s3_variables), clear=True):
        fsspec.filesystem("s3").mkdir(name := uuid.uuid4().hex)
        yield f"s3://{name}/forecasts"
    forget_s3_clients()


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "forecasts"


@pytest.fixture(params=["folder", "bucket"])
def out(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def publisher(out, tmp_path):
    return Publisher(out, tmp_path / "scratch")
