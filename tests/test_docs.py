"""The code in the README, the manual and the examples runs, and their links lead somewhere."""

import re
import runpy
import shlex
import shutil
import tomllib
from pathlib import Path

import matplotlib
import pytest

from graphflow.cli import main
from graphflow.scenario import Change, updated

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "io" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
QUOTING = {"tutorial", "questions", "grid", "README"}  # their text is what a command printed
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)


def name(path):
    return path.relative_to(ROOT).as_posix()


def blocks(page):
    """Each block's language and code, padded so that a traceback shows the page's line."""
    text = page.read_text(encoding="utf-8")
    for block in BLOCK.finditer(text):
        code = re.sub(f"(?m)^{block[1]}", "", block[3])
        yield block[2], "\n" * text.count("\n", 0, block.start(3)) + code


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """Work in an empty folder beside a copy of the examples, with no window for figures."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    yield tmp_path
    from matplotlib import pyplot

    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_a_pages_code_runs(page, scratch, capsys):
    namespace, printed = {"__name__": "__main__"}, ""
    for language, code in blocks(page):
        assert language, f"a block in {name(page)} names no language, so it would not be run"
        if language == "python":
            exec(compile(code, page, "exec"), namespace)
        elif language == "toml":
            updated({}, Change({"hubs": "any.csv"}), Change(tomllib.loads(code), name(page)))
        elif language == "sh":
            for line in re.findall(r"(?m)^graphflow .*", code.replace("\\\n", " ")):
                assert main(shlex.split(line, comments=True)[1:]) == 0, line
            printed = capsys.readouterr().out
        elif language == "text" and page.stem in QUOTING and "graphflow " not in code:
            quoted = [part.strip() for part in re.split(r"\n|\.\.\.", code)]
            assert [part for part in quoted if part not in printed] == []


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_a_pages_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!\w+:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for target, anchor in re.findall(r"\]\(([\w./-]+\.md|)#([^)]+)\)", prose):
        text = (page.parent / target if target else page).read_text(encoding="utf-8")
        headings = re.findall(r"(?m)^#+ (.*)", text.lower())
        assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [name(page) for page in ROOT.glob("docs/*.md") if f"({name(page)})" not in readme] == []


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=name)
def test_an_example_runs(script, scratch, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [script.name])
    runpy.run_path(scratch / "examples" / script.name, run_name="__main__")
    assert capsys.readouterr().out
