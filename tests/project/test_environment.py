"""pyproject.toml, the pinned versions, the Makefile and environment.yml stay in step."""

import re
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

import rcd
from tests.workflow.snake import ROOT

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PROJECT = PYPROJECT["project"]
LINES = (ROOT / "requirements.txt").read_text().splitlines()
PINS = [Requirement(line) for line in LINES if not line.startswith("#")]


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == rcd.__version__


def test_each_pin_is_one_version_with_no_address():
    assert all(not pin.url and re.fullmatch(r"==[\w.]+", str(pin.specifier)) for pin in PINS)


def test_adelie_has_pins_of_its_own():
    lines = (ROOT / "requirements-adelie.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    assert all(not pin.url and re.fullmatch(r"==[\w.]+", str(pin.specifier)) for pin in pins)
    versions = {pin.name: str(pin.specifier)[2:] for pin in pins}
    for wanted in map(Requirement, PYPROJECT["dependency-groups"]["adelie"]):
        assert versions[wanted.name] in wanted.specifier, "run `make lock`"


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13"])
def test_the_pins_satisfy_every_dependency(python):
    environment = {"python_version": python, "python_full_version": f"{python}.9"}
    pins = [pin for pin in PINS if not pin.marker or pin.marker.evaluate(environment)]
    versions = {canonicalize_name(pin.name): str(pin.specifier)[2:] for pin in pins}
    for group in PROJECT["dependencies"], *PROJECT["optional-dependencies"].values():
        for wanted in map(Requirement, group):
            if (name := canonicalize_name(wanted.name)) != PROJECT["name"]:
                assert name in versions and versions[name] in wanted.specifier, "run `make lock`"


def test_conda_installs_what_make_test_and_make_notebooks_install():
    makefile = (ROOT / "Makefile").read_text()
    extra = re.search(r"^test: \.venv/(\w+)\.installed", makefile, re.M)[1]
    constraint = re.search(r"--constraint \S+", makefile)[0]
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert pip == {"pip": [constraint, f"--editable .[{extra},notebooks]"]}
    assert python.removeprefix("python=") in SpecifierSet(PROJECT["requires-python"])
    extras = set(re.findall(r"\.venv/(\w+)\.installed", makefile))
    assert extras <= PROJECT["optional-dependencies"].keys()


def test_conda_uses_conda_forge_alone():
    channels = yaml.safe_load((ROOT / "environment.yml").read_text())["channels"]
    assert channels == ["conda-forge", "nodefaults"]  # or conda adds the user's default channels
