"""The page for `splitway reproduce`."""

from splitway.experiments.papers.findings import Findings, shown
from splitway.views.drawing.charts import chart
from splitway.views.drawing.page import key_figures, notes, page, panels, section, table


def findings_report(paper: str, findings: Findings) -> str:
    """A paper's figures redrawn, and its tables with its numbers beside ours."""
    return page(
        f"Reproducing the paper on {paper}",
        key_figures(
            {key.replace("_", " "): shown(value) for key, value in findings.headline.items()}
        ),
        notes(findings.notes),
        section("Figures", panels(map(chart, findings.figures))),
        *(section(result.title, table(*result.as_text())) for result in findings.tables),
    )
