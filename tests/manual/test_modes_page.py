from examples import run_python

from dpdd.demo import write_ersst_files


def test_the_modes_example_runs(ocean, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_ersst_files(ocean, "ersst5")
    names, figures = run_python("modes.md")
    assert figures == 2
    assert 24 < float(names["modes"].period[0]) < 84
