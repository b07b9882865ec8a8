"""A store is named for the code that decides its values, and for no other."""

import shutil
from pathlib import Path

import grimp
import pytest

import dpdd
from dpdd.sst.request import DECIDING_CODE, code_digest

PACKAGE = Path(dpdd.__file__).parent


@pytest.mark.parametrize(
    ("file", "renames"),
    [
        ("sst/observables/memory.py", True),
        ("core/edmd.py", True),
        ("analysis/plots.py", False),
        ("library/density/mixture.py", False),
    ],
)
def test_an_edit_renames_stores_only_if_it_could_change_them(tmp_path, file, renames):
    copy = shutil.copytree(PACKAGE, tmp_path / "dpdd")
    (copy / file).write_text((copy / file).read_text("utf-8") + "x = 1\n", "utf-8")
    assert (code_digest(copy) != code_digest()) == renames


def test_all_that_the_forecast_imports_is_listed_or_known_to_decide_nothing():
    graph = grimp.build_graph("dpdd", cache_dir=None)
    graph.squash_module("dpdd.sst")
    listed = {"dpdd." + name.removesuffix(".py").replace("/", ".") for name in DECIDING_CODE}
    # Defaults and the record are in a store's name by their values.
    harmless = {"dpdd.defaults", "dpdd.errors", "dpdd.scrubbing"}
    unlisted = graph.find_modules_directly_imported_by("dpdd.sst") - listed - harmless
    assert {
        name for name in unlisted if not name.startswith(("dpdd.io.", "dpdd.compute.", "dpdd.screening."))
    } == set()
