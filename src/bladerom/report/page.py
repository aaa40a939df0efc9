"""`report.html`: one page that needs no other file."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from bladerom.io import layout
from bladerom.io.files import write_text
from bladerom.report.blocks import Card
from bladerom.report.facts import prediction_facts
from bladerom.report.provenance import provenance_section
from bladerom.report.results import Prediction, Results
from bladerom.report.verdict import threshold_verdict
from bladerom.stages.context import Context


def write_report(context: Context) -> None:
    results = Results(context)
    predictions = [Prediction(results, label) for label in results.data["online"]]
    cards = [Card(each.label, threshold_verdict(each), list(prediction_facts(each))) for each in predictions]
    templates = Environment(
        loader=PackageLoader("bladerom.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template("page.html").render(
        summary=results.summary, cards=cards, sections=[provenance_section(results)]
    )
    write_text(context.path(layout.REPORT), page)
