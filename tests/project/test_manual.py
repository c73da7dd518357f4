"""The examples in the README and the manual run, and the links between the pages lead somewhere."""

import re
import shutil
import sys
import textwrap
import types
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = {page.name: page.read_text(encoding="utf-8") for page in (*ROOT.glob("README.md"), *ROOT.glob("docs/*.md"))}
BLOCK = re.compile(r"^ *```python\n(.*?)^ *```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("name", sorted(name for name, text in PAGES.items() if BLOCK.search(text)))
def test_the_examples_run(name, tmp_path, monkeypatch):
    for folder in ("problems", "validation/reference"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)  # examples write files
    page = types.ModuleType("page")
    monkeypatch.setitem(sys.modules, "page", page)
    for block in BLOCK.finditer(PAGES[name]):
        lines_before = "\n" * PAGES[name].count("\n", 0, block.start(1))
        exec(compile(lines_before + textwrap.dedent(block[1]), name, "exec"), vars(page))


def test_links_lead_to_files():
    broken = [
        f"{name}: {target}"
        for name, text in PAGES.items()
        for target in re.findall(r"\]\(([^)#:\s]+)[)#]", re.sub(r"```.*?```|`[^`\n]*`", "", text, flags=re.DOTALL))
        if not (ROOT / ("" if name == "README.md" else "docs") / target).exists()
    ]
    assert not broken
