"""`bladerom compare`, and the units in all that is printed and shown."""

import json
import re
import shutil

import pytest
import yaml
from case_support import command
from flight_support import write_bar
from life_support import write_flights
from report_support import Page, solve
from support import ROOT, read_summary, run_workflow

from bladerom.stages.closing import closing_lines
from bladerom.store import layout

ZONES = {"zones": ["tip", "root"]}


def solved(folder, hot=900):
    study = yaml.safe_load(write_flights(folder, 2, False, life=ZONES).read_text())
    study["fields"]["moved"] = study["fields"]["moved"].replace("900", str(hot))
    study["computations"]["new"]["rotation"]["speed"] = [
        each * hot / 900 for each in study["computations"]["new"]["rotation"]["speed"]
    ]
    return solve(folder, study)


@pytest.fixture(scope="module")
def designs(tmp_path_factory):
    return solved(tmp_path_factory.mktemp("a")), solved(tmp_path_factory.mktemp("b"), 700)


def row(lines, start):
    return next(re.split(r"\s{3,}", line) for line in lines if line.startswith(start))


def test_it_names_what_differs_and_sets_the_lives_side_by_side(designs, capsys):
    status, lines = command(capsys, "compare", *designs)
    inputs = lines[3 : lines.index("", 3)]
    assert status == 0
    assert {line.split()[0] for line in inputs} == {
        "computations.new.rotation.speed",
        "fields.moved.expression",
    }
    assert row(lines, "computations.new.rotation.speed")[1].endswith(" rad/s")
    lives = [read_summary(each)["online"]["new"]["life"]["cycles"] for each in designs]
    _, *cells, verdict = row(lines, "new, whole part")
    assert [float(cell.split()[0].replace(",", "")) for cell in cells] == pytest.approx(lives, rel=0.006)
    assert verdict.startswith("B lasts longer") and row(lines, "new, zone tip")
    assert row(lines, "new, largest von Mises stress")[1].endswith(" MPa")


@pytest.mark.slow
def test_the_keys_of_lives_and_of_fleets_are_named_as_in_the_study(tmp_path, capsys):
    def results(name, records, factor):
        keys = {"fleet": {"computation": "flown", "engines": "logs/*"}}
        keys |= {"life": {"growth": {"tip": {"running": factor}}}}
        study = yaml.safe_load((path := write_bar(tmp_path / name, records, **keys)).read_text())
        study["computations"]["flown"]["rotation"]["speed"]["scale"] *= factor
        study["materials"][0]["rupture"]["stress"] = [100 * factor, 600]
        path.write_text(yaml.safe_dump(study))
        run_workflow(path, folder := tmp_path / name / "results", "report")
        return folder

    lines = command(capsys, "compare", results("a", 2, 1.0), results("b", 3, 0.9))[1]
    assert row(lines, "life.growth.tip.running")[1:] == ["1 mm", "0.9 mm"]
    assert row(lines, "materials[0].rupture.stress")[1:] == ["[100, 600] MPa", "[90, 600] MPa"]
    assert row(lines, "computations.flown.rotation.speed.scale")[1:] == ["14 rad/s", "12.6 rad/s"]
    assert row(lines, "fleet.engines.a.flights")[1:] == ["2", "3"]
    assert not any("no free surface" in line for line in lines)


def test_a_result_is_the_same_as_itself(designs, capsys):
    lines = command(capsys, "compare", designs[0], designs[0])[1]
    assert "Their inputs are the same." in lines and row(lines, "new, whole part")[-1] == "the same"


@pytest.mark.parametrize(
    ("interval", "verdict"),
    [
        ([121, 200], "B lasts longer, 1.5 times: more than their intervals"),
        ([119, 200], "B lasts longer, 1.5 times: within their intervals, so not proven"),
        ([121, 1.7e308], "B lasts longer, 1.5 times: more than their intervals"),
    ],
)
def test_a_difference_counts_only_beyond_the_intervals(designs, tmp_path, capsys, interval, verdict):
    for name, life in (
        ("a", {"cycles": 100, "interval": [80, 120]}),
        ("b", {"cycles": 150, "interval": interval}),
    ):
        summary = read_summary(designs[0])
        summary["online"]["new"]["life"] |= life
        (tmp_path / name).mkdir()
        (tmp_path / name / layout.SUMMARY).write_text(json.dumps(summary))
    for order, better in (("ab", "B"), ("ba", "A")):
        lines = command(capsys, "compare", *(tmp_path / name for name in order))[1]
        assert row(lines, "new, whole part")[-1] == better + verdict[1:]


@pytest.mark.parametrize("version", [1, 2, 3])
def test_the_results_of_every_release_can_be_compared(designs, capsys, version):
    status, lines = command(capsys, "compare", ROOT / f"tests/stored/version_{version}", designs[0])
    assert status == 0 and lines[2].startswith("Inputs that differ")


@pytest.mark.parametrize("content", [None, "{", "[]", '{"format_version": 3}'])
def test_a_folder_without_a_summary_is_named(designs, tmp_path, capsys, content):
    if content:
        (tmp_path / layout.SUMMARY).write_text(content)
    status, lines = command(capsys, "compare", designs[0], tmp_path)
    assert status != 0 and len(lines) == 1 and str(tmp_path) in lines[0]


def test_a_name_cannot_drive_the_terminal(designs, tmp_path, capsys):
    summary = read_summary(other := shutil.copytree(designs[0], tmp_path / "other"))
    zones = summary["online"]["new"]["life"]["zones"]
    zones["\x1b[2J"] = zones.pop("tip")
    (other / layout.SUMMARY).write_text(json.dumps(summary))
    text = "\n".join(command(capsys, "compare", designs[0], other)[1])
    assert "\x1b" not in text and r"\x1b[2J" in text


def test_places_stresses_and_temperatures_have_their_units(designs):
    text = " ".join([*closing_lines(designs[0]), *Page(designs[0]).text.split()])
    places = re.findall(r"\b(?:at|through) \([-\d., e]+\) ?(\w*)", text)
    assert len(places) > 5 and set(places) == {"mm"}
    assert set(re.findall(r"von Mises stress [\d.,]+ (\w+)", text)) == {"MPa"}
    assert all(unit in text for unit in ("°C", "rpm", "t/mm³"))
