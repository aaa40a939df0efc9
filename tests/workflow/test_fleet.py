"""A fleet through the workflow, and campaigns of flights."""

import json

import pandas as pd
import pytest
import yaml
from flight_support import write_bar, write_records
from support import read_summary, run_workflow

import bladerom
from bladerom.cli.main import main

pytestmark = pytest.mark.slow
FLEET = {"computation": "flown", "engines": "logs/*", "future": "airline"}


def fleet_of(results):
    return pd.read_csv(results / "fleet.csv", dtype={"engine": str}).set_index("engine")


def solved_flights(results, engine="a"):
    return json.loads((results / f"work/fleet/{engine}/engine.json").read_text())["solved_flights"]


def test_a_record_costs_only_itself_and_a_bad_engine_stops_no_other(tmp_path):
    study, results = write_bar(tmp_path, 24, fleet=FLEET), tmp_path / "results"
    write_records(tmp_path / "logs/=b <i>", 2, seed=1)
    (tmp_path / "logs/new").mkdir()
    write_records(tmp_path / "logs/bad", 2, seed=2)
    (tmp_path / "logs/bad/2.csv").write_text("t,N\n0,0\n")
    said = run_workflow(study, results, "report")
    fleet = fleet_of(results)
    assert "the engine bad has no life" in said
    assert fleet.status.to_dict()["bad"] == "failed"
    assert fleet.flights.dropna().to_dict() == {"a": 24, "'=b <i>": 2, "new": 0}
    assert fleet.remaining["a"] < fleet.remaining["new"]
    assert "<i>" not in (results / "report.html").read_text()

    write_records(tmp_path / "logs/a", 25)
    assert run_workflow(study, results, "fleet").count("Flying the engine") == 1
    assert solved_flights(results) == 1
    (tmp_path / "logs/a/20.csv").unlink()
    write_records(tmp_path / "logs/a", 26, hot=(20,))
    run_workflow(study, results, "fleet")
    assert 7 <= solved_flights(results) < 20
    write_records(tmp_path / "logs/a", 27)
    run_workflow(study, results, "fleet")
    run_workflow(study, tmp_path / "fresh", "fleet")
    pd.testing.assert_frame_equal(fleet_of(results), fleet_of(tmp_path / "fresh"), rtol=1e-9)


def test_the_flights_remaining_are_those_of_the_records_and_then_the_future_in_full(tmp_path):
    path = write_bar(tmp_path, 13, hot=(5,), fleet=FLEET)
    run_workflow(path, tmp_path / "results", "fleet")
    row, study = fleet_of(tmp_path / "results").loc["a"], yaml.safe_load(path.read_text())
    study["computations"]["all"] = {"sequence": ["flown", *["airline"] * int(0.3 * row.remaining)]}
    path.write_text(yaml.safe_dump(study))
    full = bladerom.solve(bladerom.load_study(path), "all")
    assert row.used == pytest.approx(full.flights["used"][12], rel=0.02)
    assert not full.life["extrapolated"]
    assert row.remaining == pytest.approx(full.life["cycles"] - 13, rel=0.05)


def test_a_fleet_with_no_model_is_solved_in_full(tmp_path):
    study = write_bar(tmp_path, 5, fleet=FLEET | {"future": None}, offline=None)
    data = yaml.safe_load(study.read_text())
    del data["fleet"]["future"]
    study.write_text(yaml.safe_dump(data))
    run_workflow(study, tmp_path / "results", "report")
    row, life = (
        fleet_of(tmp_path / "results").loc["a"],
        bladerom.solve(bladerom.load_study(study), "flown").life,
    )
    assert (row.used, row.remaining) == pytest.approx((life["used"], life["cycles"] - 5), rel=1e-4)


def test_the_example_runs_from_init_to_its_report(tmp_path):
    pytest.importorskip("gmsh")
    assert main(["init", str(tmp_path), "--example", "fleet"]) == 0
    run_workflow(tmp_path / "study.yaml", results := tmp_path / "results", "report", cores=2)
    fleet = fleet_of(results)
    assert fleet.flights.tolist() == [30] * 4
    assert fleet.remaining.is_monotonic_increasing
    assert ((fleet.remaining_low < fleet.remaining) & (fleet.remaining < fleet.remaining_high)).all()
    assert "that cost most" in (results / "report.html").read_text()


def test_a_campaign_draws_the_order_and_the_shares(tmp_path):
    section = {"computation": "airline", "draws": 4, "pilot": 1, "verify": 1, "order": "random"}
    section |= {"shares": {"new": {"uniform": [0.1, 0.9]}}, "loads": {"speed": {"normal": [1, 0.001]}}}
    study = write_bar(tmp_path, mixed={"cycles": 12}, uncertainty=section, online=["airline"])
    run_workflow(study, results := tmp_path / "results", "report")
    draws = pd.read_csv(results / "uncertainty/draws.csv")
    assert draws.life.nunique() == draws["shares.new"].nunique() == 4
    assert read_summary(results)["uncertainty"]["verification"]["life"]["largest_error"] < 0.05
