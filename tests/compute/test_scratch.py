import pickle
import subprocess
import sys

import numpy as np

from dpdd.compute.scratch import DiskArray, Scratch


def test_arrays_go_to_files_once_the_memory_is_spent(tmp_path):
    scratch = Scratch(tmp_path, memory=1000)
    assert [type(scratch.array((10, 20))) for _ in range(2)] == [np.ndarray, DiskArray]


def test_a_file_is_indexed_as_an_array_is_and_a_pickled_copy_shares_it(tmp_path, monkeypatch):
    monkeypatch.setattr("dpdd.compute.scratch._MAPPED_BYTES", 200)
    expected, on_disk = np.zeros((7, 4, 5), np.float32), DiskArray(tmp_path, (7, 4, 5))
    for key in 3, np.s_[:], np.s_[1::2, 1:3, 2], np.s_[2, :, 1:], np.ix_([6, 0, 2], [1, 0], [4, 3]):
        on_disk[key] = expected[key] = np.random.default_rng(0).random(expected[key].shape)
        np.testing.assert_array_equal(on_disk[key], expected[key])
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(on_disk))[:], expected)


def test_what_a_killed_run_left_is_removed_and_what_is_in_use_is_not(tmp_path):
    in_use = DiskArray(tmp_path, (2, 2))
    in_use[:] = 5
    make = f"array = DiskArray(Path({str(tmp_path)!r}), (2, 2)); os.kill(os.getpid(), 9)"
    subprocess.run([sys.executable, "-c", f"from dpdd.compute.scratch import DiskArray, Path, os; {make}"])
    assert len(list(tmp_path.iterdir())) == 4
    DiskArray(tmp_path, (2, 2))
    assert len(list(tmp_path.iterdir())) == 2 and (in_use[:] == 5).all()
