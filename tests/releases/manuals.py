"""The programs in each release's README and docs, from git's history. Without it there are none."""

import io
import re
import runpy
import shlex
import socket
import subprocess
import tarfile
from functools import cache
from pathlib import Path

import pytest
from matplotlib import pyplot
from sklearn.datasets import dump_svmlight_file

import rcd
from rcd.cli import main
from tests.releases.write_samples import X, Y

ROOT = Path(__file__).parents[2]
RELEASES = ["6747518", "b4d8405", "a34eb43"]


@cache
def files(release):
    """The release's pages and configs, by their paths."""
    command = ["git", "archive", release, "README.md", "docs/*.md", "config/*.yaml"]
    try:
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return {}
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        return {file.name: tar.extractfile(file).read().decode() for file in tar if file.isfile()}


def blocks(language):
    """Each page's blocks in that language, by the last release and page that showed them."""
    shown = {}
    for release in RELEASES:
        for page, text in files(release).items():
            if found := re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S):
                shown[tuple(found)] = f"{release}:{page}"
    return {place: found for found, place in shown.items()}


def commands(program):
    """The lines of shell that call `program`."""
    lines = "".join(block for page in blocks("sh").values() for block in page).splitlines()
    calls = (line.partition(" #")[0].strip() for line in lines if line.startswith(f"{program} "))
    return list(dict.fromkeys(calls))


@pytest.fixture
def reader(tmp_path, monkeypatch):
    """A folder with the files that the pages take for granted, and their names in Python."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RCD_DATA", str(tmp_path))
    deaf = socket.socket()  # a mirror that never listens, so that nothing is downloaded
    deaf.bind(("127.0.0.1", 0))
    monkeypatch.setenv("RCD_LIBSVM_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
    names = ["train.svm", "test.svm"]
    for name, entry in rcd.datasets.CATALOGUE.items():
        small = entry._replace(n_samples=len(X), n_features=X.shape[1])
        monkeypatch.setitem(rcd.datasets.CATALOGUE, name, small)
        names.append(Path(entry.path).name)
    for name in names:
        dump_svmlight_file(X, 2 * (Y > 0) - 1, name, zero_based=False)
    loss = rcd.Logistic(X, Y > 0)
    result = rcd.solve(rcd.Problem(loss, rcd.L1(1)))
    rcd.LinearModel(result.coef, 0, [-1, 1]).save("model.json")
    yield {"rcd": rcd, "A": X, "loss": loss, "result": result}
    pyplot.close("all")
    deaf.close()


def run_python(page, given):
    """Run a page's blocks as one script. Whatever it solves must converge."""
    Path("page.py").write_text("\n".join(blocks("python")[page]), encoding="utf-8")
    names = runpy.run_path("page.py", given)
    assert {value.status for value in names.values() if type(value) is rcd.Result} == {"converged"}
    return names


def run_rcd(line, capsys):
    """Run an `rcd` command in this process, with a shell's $(...), and return its output."""
    line = re.sub(r"\$\((.*?)\)", lambda inner: run_rcd(inner[1], capsys).strip(), line)
    assert main(shlex.split(line.partition(">")[0])[1:]) == 0
    return capsys.readouterr().out
