import re
from pathlib import Path

import pytest

TUTORIAL = Path(__file__).parents[2] / "docs" / "library.md"


@pytest.mark.filterwarnings("error")
def test_the_tutorial_runs_and_its_assertions_hold(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", TUTORIAL.read_text(encoding="utf-8"), re.DOTALL)
    assert len(blocks) > 5
    names = {}
    for block in blocks:
        exec(block, names)
