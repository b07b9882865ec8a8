import pytest
from examples import run_python

pytestmark = pytest.mark.slow


@pytest.mark.filterwarnings("error")
def test_the_librarys_page_runs_and_its_assertions_hold(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    _, figures = run_python("library.md")
    assert figures == 1
    assert (tmp_path / "wells.npz").exists()
