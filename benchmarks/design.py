"""What margins cost and how right they are; and the report of a large part, in a browser."""

import shutil
import time
from collections.abc import Iterator
from typing import Any

import yaml

import bladerom
from benchmarks.bench import Bench
from benchmarks.blade import BLADE, TOY_BLADE_SIZE, write_blade
from benchmarks.commands import Commands, read_yaml
from benchmarks.convergence import write_slotted_disc
from benchmarks.large import LARGE, TRAINING
from benchmarks.life import write_moved
from benchmarks.life_cases import UNITS
from benchmarks.wording import duration, number, table
from bladerom.core.words import counted
from bladerom.stages.margins.wording import factor_span
from bladerom.store import layout

# It stays off the network, and draws in 3D with no graphics card.
CHROMIUM_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--enable-unsafe-swiftshader",
]


def _life_in_full(commands: Commands, label: str, name: str, factor: float) -> dict[str, Any]:
    study = read_yaml(commands.study)
    flight = study["computations"][label]
    if name == "speed":
        flight["rotation"] = flight["rotation"] | {
            "speed": [_times(factor, each) for each in flight["rotation"]["speed"]]
        }
    else:
        fields = flight["temperature"]["fields"]
        study["fields"] |= {f"scaled_{each}": f"cold + {factor} * ({each} - cold)" for each in fields}
        flight["temperature"] = flight["temperature"] | {"fields": [f"scaled_{each}" for each in fields]}
    (path := commands.study.with_name("scaled.yaml")).write_text(yaml.safe_dump(study))
    life = bladerom.solve(bladerom.load_study(path), label).life
    assert life
    return life


def _times(factor: float, speed: float | str) -> float | str:
    """Of a number, which may have a unit."""
    size, _, unit = str(speed).partition(" ")
    return f"{factor * float(size)} {unit}" if unit else factor * float(size)


def _margin_rows(part: str, commands: Commands, label: str) -> Iterator[tuple[str, ...]]:
    study = read_yaml(commands.study)
    study["computations"][label]["until"] = "failure"
    commands.study.write_text(yaml.safe_dump(study | {"accuracy": {}}))
    commands.seconds("online")
    nominal = commands.summary()["online"][label]
    flights = round(nominal["life"]["cycles"] / 2)
    for name in ("speed", "temperature"):
        commands.go_on("online", margins={"computation": label, "flights": flights, "of": [name]})
        found = commands.summary()["margins"]
        own, life = found[name], _life_in_full(commands, label, name, found[name]["value"])
        solutions = counted(len(own["solved"]), "solution")
        yield (
            f"{part}: {name}",
            f"{own['value']:.3f} ({factor_span(own['interval'])})",
            f"{number(found['seconds'] / nominal['seconds'])} lives, in {solutions}",
            f"{flights:,}",
            f"{life['cycles']:,.0f}",
        )


def margins(bench: Bench) -> str:
    if not bench.toy:
        margins(bench.as_toy())
    bow_tie = Commands(write_moved(bench.folder / "margins", bench.size(), 10_000, spin=0.8))
    rows = list(_margin_rows("The bow tie", bow_tie, "life"))
    if not bench.toy:
        (folder := bench.folder / "disc").mkdir(exist_ok=True)
        rows += _margin_rows("The slotted disc", Commands(write_slotted_disc(folder)), "service")
    return table(
        ["Margin of", "Factor", "Cost", "Flights asked for", "The life at that factor, in full"], rows
    )


def page(bench: Bench) -> str:
    from playwright.sync_api import sync_playwright

    foot, aerofoil = read_yaml(BLADE / "life.yaml")["materials"]
    material = {key: value for key, value in foot.items() if key != "region"}
    material |= {key: aerofoil[key] for key in ("rupture", "fatigue")}
    computation = read_yaml(BLADE / "study.yaml")["computations"][TRAINING]
    keys = {
        "computations": {TRAINING: computation | {"times": computation["times"][:2]}},
        "materials": [material],
        "output": {"times": "last"},
    }
    keys |= {"offline": [], "online": [], "verify": False, "subdomains": 1, "ranks": 1, "units": UNITS}
    commands = Commands(write_blade(bench.folder / "page", bench.pick(LARGE, TOY_BLADE_SIZE), **keys))
    commands.go_on("report")
    path = commands.results / layout.REPORT
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS)
        tab, started = browser.new_context(offline=True).new_page(), time.perf_counter()
        tab.goto(path.as_uri())
        tab.wait_for_selector("#viewer[data-ready]")
        seconds = time.perf_counter() - started
    row = f"{commands.summary()['dofs']:,}", f"{number(path.stat().st_size / 1e6)} MB", duration(seconds)
    return table(["Dofs", "The page", "Opens in"], [row])


TABLES = {"margins": margins, "page": page}
