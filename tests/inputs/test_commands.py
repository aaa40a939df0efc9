"""`bladerom init`, `inspect` and `check`."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from input_support import BAR, write_study

from bladerom.cli.main import main
from bladerom.core.project import project_folder


def test_init_gives_a_valid_study_and_never_overwrites(tmp_path, capsys):
    assert main(["init", str(tmp_path / "new")]) == 0
    assert main(["check", str(tmp_path / "new/study.yaml")]) == 0
    printed = capsys.readouterr().out
    assert "dofs: 14577" in printed and "pressure pull on 68 faces of tip" in printed
    (tmp_path / "study.yaml").write_text("mine")
    assert main(["init", str(tmp_path)]) == 1
    assert (tmp_path / "study.yaml").read_text() == "mine" and not (tmp_path / "bowtie.msh").exists()
    assert main(["init", str(tmp_path / "other"), "--example", "bowty"]) == 1
    assert "did you mean 'bowtie'?" in capsys.readouterr().err


def test_a_mistyped_command_is_told_all_the_others(capsys):
    with pytest.raises(SystemExit):
        main(["rnu"])
    assert re.search("init.*inspect.*check.*point.*run", capsys.readouterr().err)


def test_inspect(tmp_path, capsys):
    (tmp_path / "bar.inp").write_text(BAR.replace("C3D8", "C3D8R") + "*NODE\n7, 9, 9, 9\n")
    assert main(["inspect", str(tmp_path / "bar.inp")]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert {
        "nodes: 13 (1 unused)",
        "elements: 2 (2 hex8_locking_free)",
        "volume: 2",
        "  root: 4 nodes",
    } <= set(lines)


def test_a_failure_is_one_line(tmp_path, capsys):
    assert main(["check", str(write_study(tmp_path, {"ranks": 0}))]) == 1
    assert capsys.readouterr() == (
        "",
        f"bladerom: {tmp_path}/study.yaml: ranks: must be at least 1, not 0.\n",
    )


def test_the_decks_of_calculix():
    if not Path("/usr/share/doc/calculix-ccx-test").is_dir():
        pytest.skip("Debian's package calculix-ccx-test is not installed")
    printed = subprocess.check_output(
        [sys.executable, project_folder() / "benchmarks/calculix_decks.py"], text=True
    )
    read, total = map(int, re.findall(r"\d+", printed))
    assert read >= 0.97 * total
