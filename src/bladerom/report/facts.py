"""The figures that stand beside a verdict."""

from collections.abc import Iterator

from bladerom.report.blocks import Fact
from bladerom.report.results import Prediction
from bladerom.report.timing import full_seconds, time_saved, training_time
from bladerom.report.words import counted, number, place


def prediction_facts(prediction: Prediction) -> Iterator[Fact]:
    results, figures = prediction.results, prediction.figures
    for key, name in (("max_p", "Largest p"), ("max_von_mises", "Largest von Mises stress")):
        yield name, f"{number(figures[key]['value'], 4)} at {place(figures[key]['at'])}."
    if limit := results.data["p_limit"]:
        cycle, cycles = figures["limit_cycle"], counted(figures["cycles"], "cycle")
        passed = f"is passed in cycle {cycle:,} of {figures['cycles']:,}"
        yield "Limit of p", f"{number(limit)} {passed if cycle else f'is not passed in {cycles}'}."
    yield "Control", _control(prediction)
    if figures["fallback_steps"]:
        yield (
            "Fall-back",
            (
                f"{counted(figures['fallback_steps'], 'step')} fell back to the full model, because enrichment "
                "did not bring the reduced one within the threshold."
            ),
        )
    saved = time_saved(figures["seconds"], *full_seconds(results, prediction.label))
    yield "Time", f"{saved} {training_time(results)}"


def _control(prediction: Prediction) -> str:
    figures, mode = prediction.figures, prediction.control.mode
    text = f"Mode {mode}: {figures['enrichments']:,} of {counted(figures['steps'], 'step')} solved in full"
    if mode == "audited":
        text += f"; {counted(figures['audits'], 'audit')}, of which {figures['rollbacks']:,} sent it back"
    return f"{text}."
