"""The notebooks run, on the smoke experiment's results."""

import nbformat
import pytest
from nbclient import NotebookClient

from tests.workflow.snake import ROOT, smoke_results


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebook_is_stored_clean_and_draws(path, monkeypatch):
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    monkeypatch.setenv("RCD_RESULTS", str(smoke_results()))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    NotebookClient(notebook).execute(cwd=path.parent)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
