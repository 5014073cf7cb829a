"""The Python code in the manual runs."""

import re
from pathlib import Path

import pytest
from test_pyomo import EXECUTABLE

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["docs/python.md", "docs/path.md", "README.md"])
def test_the_code_of_a_page(page, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(EXECUTABLE).parent))
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.S | re.M)
    assert blocks
    names = {"__name__": "manual"}
    for block in blocks:
        exec(block, names)
