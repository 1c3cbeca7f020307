"""Result tables to findings, charts and one HTML file."""

from marginflow.report.run import Results
from marginflow.report.run_page import findings, render_report

__all__ = ["Results", "findings", "render_report"]
