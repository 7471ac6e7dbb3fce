"""The manual's examples run as they are printed, and its tables match the schema."""

import doctest
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from ccde_sim import limits
from ccde_sim.readers.options import TableOptions
from ccde_sim.scenario import keys
from ccde_sim.sim.frame_table import FRAME_COLUMNS
from ccde_sim.sim.record import COLUMNS
from tests.shared import ROOT

PAGES = {path.stem: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*/*.md"))]}
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
CHOICES = ("exchange.scheme", "exchange.feedback", "exchange.access")


def text(page):
    return PAGES[page].read_text("utf-8")


def quickened(words, page):
    """Start no workers, and leave out the plots that the page does not ask its reader to open."""
    if words[0] == "sweep":
        words += ["--workers", "1"]
    if words[0] in ("run", "sweep") and "Open `results/" not in text(page):
        words += ["--no-plot"]
    return words


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(text(page))])
@pytest.mark.slow
def test_examples(cli, page):
    names = {}
    for language, title, body in BLOCK.findall(text(page)):
        if title:
            Path(title).write_text(body)
            assert language != "python" or compile(body, title, "exec")
        elif language == "console":
            for command, expected in re.findall(r"\$ ccde-sim (.*)\n([^$]*)", body):
                ran = cli(quickened(shlex.split(command), page))
                assert ran.status == 0, ran.err
                checker = doctest.OutputChecker()
                assert checker.check_output(expected, ran.out, doctest.ELLIPSIS), ran.out
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(body, names, page, None, 0)
            assert not doctest.DocTestRunner().run(example, clear_globs=False).failed
            names = example.globs
        elif language == "python":  # As a script, with no guard for its main part.
            Path("example.py").write_text(body)
            subprocess.run([sys.executable, "example.py"], check=True)
        else:
            assert language in ("sh", "mermaid")
    for path in re.findall(r"Open `(.+?)`", text(page)):
        assert Path(path).exists()


@pytest.mark.slow
def test_the_notebook_runs(here):
    notebook = nbformat.read(ROOT / "examples/notebook.ipynb", as_version=4)
    NotebookClient(notebook, kernel_name="python3").execute()
    shown = [set(out.get("data", ())) for cell in notebook.cells for out in cell.get("outputs", ())]
    assert sum("image/png" in kinds for kinds in shown) == 4
    assert sum("text/html" in kinds for kinds in shown) == 3


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for link, anchor in re.findall(r'(?:\]\(|src=")([\w./-]*)#?([\w-]*)[)"]', text(page)):
        target = PAGES[page].parent / link if link else PAGES[page]
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert len(PAGES) == 1 + len(list(ROOT.glob("docs/**/*.md")))  # No two have the same name.
    paths = [path.relative_to(ROOT).as_posix() for path in PAGES.values()]
    assert [path for path in paths[1:] if f"({path})" not in text("README")] == []


def test_every_key_and_default_is_stated():
    manual = text("scenarios") + text("inputs")
    parts = [(keys.prefix_of(k), part) for k in keys.FAMILIES for part in keys.FAMILIES[k].values()]
    alike = {key for family in ("radio", "channel") for key in keys.keys_of(f"broadcast.{family}")}
    defaults = {"*.radio": ["generic"], "*.channel": ["bernoulli"]}
    defaults |= {key: [next(iter(keys.FAMILIES[key]))] for key in CHOICES}
    for prefix, model in [*keys.TABLES.items(), *parts]:
        for key, field in model.model_fields.items():
            phase = prefix in ("broadcast.", "exchange.")
            if phase and key in TableOptions.model_fields:
                continue
            name = f"*.{key}" if phase and f"broadcast.{key}" in alike else prefix + key
            defaults.setdefault(name, []).append(field.default)
    assert [key for key in defaults if f"`{key}`" not in manual] == []
    for key, default in re.findall(r"^\| `([\w.*]+)` \| (?:`([^`]*)` )?\|.*\|$", manual, re.M):
        assert key in defaults
        if default:
            assert tomllib.loads(f"value = {default}")["value"] in defaults[key], key


def test_every_limit_and_column_is_stated():
    for limit in vars(limits).values():
        if isinstance(limit, limits.Limit):
            assert f"| {limit.most:,} | {limit.unit}" in text("scenarios")
    assert [name for name in (*COLUMNS, *FRAME_COLUMNS) if f"`{name}`" not in text("results")] == []
