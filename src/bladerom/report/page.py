"""`report.html`: one page that needs no other file."""

from bladerom.report.blocks import Card, Picture, Section, Table, rendered
from bladerom.report.campaign import campaign_card
from bladerom.report.cycles import cycle_picture
from bladerom.report.draws import draw_section
from bladerom.report.errors import error_picture
from bladerom.report.facts import prediction_card, solution_card
from bladerom.report.fields import prediction_pictures, solution_picture
from bladerom.report.figures import styled
from bladerom.report.fleet import fleet_subject
from bladerom.report.flights import flight_blocks
from bladerom.report.life import life_pictures, with_life
from bladerom.report.model import model_section
from bladerom.report.probes import predicted_probes, solved_probes
from bladerom.report.provenance import provenance_section
from bladerom.report.results import Prediction, Results
from bladerom.report.stored import whole_history_snapshots
from bladerom.report.subdomains import local_errors, subdomain_section
from bladerom.report.warnings import with_warnings
from bladerom.stages.context import Context
from bladerom.store import layout
from bladerom.store.files import write_text


def write_report(context: Context) -> None:
    results, settings = Results(context), context.settings
    with styled():
        campaign = [settings.uncertainty.computation] if settings.uncertainty else []
        labels = results.summary.get("lives") or [*settings.online, *campaign] or results.summary["hf"]
        subjects = [fleet_subject(results)] if settings.fleet else []
        if settings.fleet and settings.offline and not (settings.online or campaign):
            labels = []
        for label in dict.fromkeys(labels):
            own = [_prediction(Prediction(results, label))] if label in settings.online else []
            if label in campaign:
                own.insert(0 if settings.has_life else len(own), _campaign(results, label))
            subjects += own or [_solution(results, label)]
        sections = [section for _, section in subjects]
        if results.summary.get("subdomains", 1) > 1:
            sections.append(subdomain_section(results))
        if settings.offline:
            sections.append(model_section(results))
    cards = [card for card, _ in subjects]
    on_cards = {warning for card in cards for warning in card.verdict.warnings}
    page = rendered(
        "page.html",
        title=f"{context.study.spec.path.parent.name}/{context.study.spec.path.name}",
        summary=results.summary,
        cards=cards,
        notes=[note for note in results.summary["notes"] if note not in on_cards],
        sections=[*sections, provenance_section(results)],
    )
    write_text(context.path(layout.REPORT), page)


def _prediction(prediction: Prediction) -> tuple[Card, Section]:
    results, label, figures = prediction.results, prediction.label, prediction.figures
    blocks: list[Picture | Table] = [
        *life_pictures(results, label, results.context.path(layout.LIFE, label=label), figures),
        *flight_blocks(results, label, layout.FLIGHTS, figures.get("life")),
        *prediction_pictures(prediction),
        *predicted_probes(prediction),
        error_picture(prediction),
    ]
    if results.summary["subdomains"] > 1:
        blocks += local_errors(prediction)
    if figures["cycles"] > 1:
        blocks.append(cycle_picture(prediction))
    reference = results.summary["hf"][label] if prediction.verified else None
    card = with_life(prediction_card(prediction), results, figures, reference)
    return with_warnings(card, results, label, figures), Section(f"Prediction of {label}", blocks)


def _campaign(results: Results, label: str) -> tuple[Card, Section]:
    card = with_warnings(campaign_card(results), results, label, results.summary["uncertainty"])
    return card, draw_section(results)


def _solution(results: Results, label: str) -> tuple[Card, Section]:
    snapshots = whole_history_snapshots(results.context.path(layout.FULL, label=label))
    figures = results.summary["hf"][label]
    blocks = life_pictures(results, label, results.context.path(layout.FULL_LIFE, label=label), figures)
    blocks += flight_blocks(results, label, layout.FULL_FLIGHTS, figures.get("life"))
    blocks += [solution_picture(results.scene, label, snapshots), *solved_probes(results, label)]
    card = with_life(solution_card(results, label, snapshots), results, figures)
    return with_warnings(card, results, label, figures), Section(f"Full solution of {label}", blocks)
