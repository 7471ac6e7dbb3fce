import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import ccde_sim as ccde
from ccde_sim.scenario.saving import inline
from ccde_sim.study.grid import Grid
from tests.shared import ROOT

EXAMPLES = sorted(path.stem for path in (ROOT / "scenarios").glob("*.toml"))


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.slow
def test_every_shipped_scenario_succeeds(cli, name, recwarn):
    assert cli("example", name).status == 0
    ran = cli(f"run {name}.toml --no-plot")
    assert (ran.status, "warning" in ran.err) == (0, False)
    assert len(ran.out.splitlines()) <= 24
    Grid(ccde.load_scenario(f"{name}.toml"))  # It checks every point. Only the first few are run.
    assert not [warning for warning in recwarn if "ignored" in str(warning.message)]
    sweep = tomllib.loads(Path(f"{name}.toml").read_text()).get("sweep", {})
    firsts = [
        f"--set={key}={inline(axis[0])}"
        for key, axis in sweep.get("vary", {}).items()
        if isinstance(axis, list) and key != "exchange.scheme" and "together" not in sweep
    ]
    ran = cli(f"sweep {name}.toml --set sweep.trials=1 --workers 1 --no-plot --out sweep", firsts)
    outcomes = set(ccde.load_results("sweep").trials["outcome"])
    causes = {"incomplete": 'feedback = "none"|redundancy', "late": "deadline_s|playout_s"}
    causes["unreachable"] = '"flooding"'
    text = Path(f"{name}.toml").read_text()
    assert outcomes <= {"complete", *(each for each in causes if re.search(causes[each], text))}
    assert ran.status in (0, bool(outcomes & {"incomplete", "unreachable"}))


def test_an_example_overwrites_nothing_that_differs(cli):
    Path("notice.txt").write_text("mine")
    assert "notice.txt" in cli("example file-delivery").refusal
    assert not Path("file-delivery.toml").exists()
    assert "did you mean 'random-cell'" in cli("example random-cel").refusal


def test_solve_and_its_wishes(cli):
    cli("example paper-five-clients")

    def solved(flags):
        return cli("solve paper-five-clients.toml --json", flags).json

    assert [alpha for alpha, _ in solved("--sequence")["sequence"]] == ["13/2", "6", "4"]
    assert list(solved("--shares equal")["rates"].values()) == ["3/2", "1/2", "1/2", "2", "2"]
    assert list(solved("--shares 1,2,5,3,4")["rates"].values()) == ["1", "1/2", "1/2", "2", "5/2"]
    assert (solved("--chunks 1")["sum_rate"], solved("--sum-rate 15/2")["sum_rate"]) == (
        "7",
        "15/2",
    )
    # Only alice has packet e. Bob and carol can send all the rest.
    cli("example paper-three-clients")
    cheapest = cli("solve paper-three-clients.toml --json --costs 9,1,1 --sum-rate any").json
    assert cheapest["rates"] == {"alice": "1", "bob": "2", "carol": "2"}


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("run gone.toml", "gone.toml: there is no such file"),
        ("run cell.toml --set loss", "KEY=VALUE"),
        ("run cell.toml --trial -1", "trial must be"),
        ("run cell.toml --out cell.toml", "cell.toml"),
        ("run cell.toml --capture --set verify=rank", "verify=bytes"),
        ("solve cell.toml --costs 1,2", "8 clients"),
        ("solve cell.toml --costs -1,1,1,1,1,1,1,1", "-1"),
        ("solve cell.toml --sum-rate 1", "not achievable"),
        ("solve cell.toml --chunks 0", "chunks must be"),
        ("solve cell.toml --plot p.bmp", "png, pdf, svg"),
        ("solve cell.toml --rows packets", "--rows does not go with a scenario"),
        ("sweep cell.toml --workers 0", "workers must be"),
        ("verify .", "summary.json"),
    ],
)
def test_bad_input(cli, command, cause):
    assert cause in cli(command).refusal
    assert [path.name for path in Path().iterdir()] == ["cell.toml"]


def test_an_unreachable_client_gives_status_1_and_the_reason(cli):
    ran = cli("run cell.toml --set clients=[a,b,c] --set exchange.loss=[0,0,1]")
    assert (ran.status, "would reach or help client c" in ran.out) == (1, True)


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        (["--help"], {"numpy", "pydantic", "rich"}),
        (["run", "cell.toml", "--no-plot"], {"galois", "pandas", "matplotlib"}),
    ],
)
def test_a_command_imports_only_what_it_needs(here, words, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "ccde_sim", *words]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "typer" in imported
    assert not imported & unwanted


def test_the_examples_are_listed_by_job_and_each_once(cli):
    lines = cli("example").out.splitlines()
    assert lines[0] == "See a first run"
    assert sorted(line.split()[0] for line in lines if line.startswith("  ")) == EXAMPLES
