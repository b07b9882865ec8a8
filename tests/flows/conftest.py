import os
import subprocess
import sys
from unittest import mock

import pytest
from loopback import PATIENCE, clean_environment

from dpdd.demo import generate_ocean, write_ersst_files
from dpdd_flows.cli import main


@pytest.fixture(scope="session")
def source(tmp_path_factory):
    """Monthly files of a small synthetic ocean, 1995-01 to 2022-06."""
    folder = tmp_path_factory.mktemp("source") / "ocean"
    write_ersst_files(generate_ocean("1995-01", "2022-06", resolution=12), folder)
    return folder


@pytest.fixture
def data_dir(tmp_path, source, _own_data_dir):
    """Also sets the source, so that no command here falls back on NOAA."""
    variables = clean_environment(
        DPDD_DATA_DIR=tmp_path / "data", DPDD_SOURCE=source, DPDD_DOWNLOAD_WAIT=0.01
    )
    with mock.patch.dict(os.environ, variables, clear=True):
        yield tmp_path / "data"


class Run(subprocess.CompletedProcess):
    @property
    def path(self):
        assert self.returncode == 0, self.stderr
        return self.stdout.splitlines()[-1]

    @property
    def error(self):
        assert self.returncode == 1 and not self.stdout, self.stdout
        assert "Traceback" not in self.stderr, self.stderr
        return self.stderr.splitlines()[-1]


@pytest.fixture
def command(data_dir, capsys):
    """Run a command in this process, without Prefect."""

    def run(*arguments):
        code = 0
        try:
            main([*map(str, arguments), *([] if arguments[0] == "serve" else ["--no-prefect"])])
        except SystemExit as stop:
            code = stop.code
        return Run(arguments, code, *capsys.readouterr())

    return run


@pytest.fixture
def process(data_dir):
    """Run a command in a process of its own."""

    def run(*arguments, **options):
        line = [sys.executable, "-m", "dpdd_flows", *map(str, arguments)]
        done = subprocess.run(line, capture_output=True, text=True, timeout=PATIENCE, **options)
        return Run(line, done.returncode, done.stdout, done.stderr)

    return run
