from pathlib import Path

import pytest

from tests.extras import need_module

NOTEBOOK = Path(__file__).parents[1] / "notebooks/results.ipynb"


@pytest.mark.slow
def test_the_notebook_runs_and_shows_findings_tables_and_plots(tmp_path, monkeypatch):
    nbformat, nbclient, _ = map(need_module, ("nbformat", "nbclient", "ipykernel"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
    shown = [each.get("data", {}) for cell in notebook.cells for each in cell.get("outputs", [])]
    assert sum("application/vnd.plotly.v1+json" in data for data in shown) == 4
    assert any("Tables with rows" in data.get("text/html", "") for data in shown)
    assert any("of variation margin from" in data.get("text/plain", "") for data in shown)
