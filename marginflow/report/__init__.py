"""Result tables to findings, charts and one HTML file."""

from marginflow.report.pages import findings, render_report
from marginflow.report.run import Results

__all__ = ["Results", "findings", "render_report"]
