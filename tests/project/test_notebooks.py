"""The notebooks can be read as they are stored, and run on new and on released results."""

import os

import nbformat
import pytest
from nbclient import NotebookClient

from tests.workflow.snake import ROOT, smoke_results

NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
# As the releases wrote them, less the columns that no notebook reads.
RELEASED = {
    "old/problems.csv": "problem,f_star\nNA,2\n",
    "old/traces.csv": "problem,method,seed,iteration,time,passes,error\n"
    "NA,rcd-v1,0,0,0,0,3\nNA,rcd-v1,0,7,1.5,3,0.005\n",
    "old/claims.csv": "claim,verdict\nC1,not run\n",
    "race/problems.csv": "problem,f_star\np,2\n",
    "race/race.csv": "problem,method,status,time\np,auto,reached,0.25\np,celer,timeout,1\n",
}


def outputs(notebook, kind):
    found = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return [output["data"][kind] for output in found if kind in output.get("data", {})]


def run(path, monkeypatch, *folders):
    monkeypatch.setenv("RCD_RESULTS", os.pathsep.join(map(str, folders)))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    return NotebookClient(nbformat.read(path, as_version=4)).execute(cwd=path.parent)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_with_pictures_and_draws_them_again(path, monkeypatch):
    assert outputs(nbformat.read(path, as_version=4), "image/png")
    kept = ROOT / "docs/results/fig1-full"
    assert outputs(run(path, monkeypatch, smoke_results(), kept), "image/png")


@pytest.mark.parametrize(("folders", "shown"), [(["race"], "0.25"), (["old", "race"], "1.5")])
def test_released_folders_and_races_are_compared(folders, shown, tmp_path, monkeypatch):
    for name, text in RELEASED.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    notebook = run(ROOT / "notebooks/compare.ipynb", monkeypatch, *(tmp_path / f for f in folders))
    assert len(outputs(notebook, "image/png")) == len(folders)
    assert f"<td>{shown}</td>" in outputs(notebook, "text/html")[0]
