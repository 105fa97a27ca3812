PYTHON ?= python3
ADELIE_PYTHON ?= $(PYTHON)
CONFIG ?= config/default.yaml
CORES ?= $(shell getconf _NPROCESSORS_ONLN)
RANGE ?= 6747518^..HEAD
COMMITS ?= 12
BENCH ?= time_iteration\(.*squared.(, 2048)?\)
RACES ?= $(basename $(notdir $(wildcard config/races/*.yaml)))
BIN := .venv/bin
RACING := .venv/workflow.installed .venv/peers.installed .venv/adelie/installed
EXPERIMENT = $(BIN)/python -m workflow.console $(CONFIG) --cores $(CORES)
LOCK = uv pip compile --quiet --universal --python-version 3.11 --fork-strategy fewest \
	--no-annotate --custom-compile-command "make lock"
# Python compiles just the modules in use, which is far quicker than pip compiling them all.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: figures plan keep suite history test oldest slow race races optima notebooks lock
.NOTPARALLEL:

# Timed jobs take all the cores, so that only untimed ones run side by side.
figures: .venv/workflow.installed
	@$(EXPERIMENT)

# What `figures` would need: each data set's file, and the hours, disk and memory.
plan: .venv/workflow.installed
	@$(EXPERIMENT) plan --no-hooks

# As `figures`, and then a thinned copy of the results goes to docs/results/<name>/.
keep: .venv/workflow.installed
	@$(EXPERIMENT) all keep

# Every method, and three libraries, on twelve problems. `make keep CONFIG=suite` then keeps it.
suite: CONFIG = suite
suite: .venv/workflow.installed .venv/peers.installed
	@$(EXPERIMENT)

test: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses $(CORES) --maxprocesses 4 --dist loadgroup

# Every public name's example, and the downloads, on the oldest versions that pyproject.toml allows.
oldest: | $(BIN)/pip
	$(BIN)/python -m venv --clear .venv/oldest
	.venv/oldest/bin/pip install -qq uv pytest hypothesis
	.venv/oldest/bin/uv pip install --quiet --python .venv/oldest --resolution lowest-direct \
		--requirements pyproject.toml --extra estimators --extra workflow --editable .
	NUMBA_CACHE_DIR=.venv/oldest/compiled .venv/oldest/bin/pytest -q \
		tests/project/test_docstrings.py tests/datasets/test_fetch.py

# The tests that `test` leaves out: long workflows, skglm, and earlier releases' slower programs.
slow: .venv/dev.installed .venv/peers.installed
	$(BIN)/pytest -m slow --numprocesses $(CORES) --maxprocesses 4 --dist loadgroup

# asv on COMMITS evenly spaced commits of RANGE. It keeps what it has measured, in .asv/.
history: .venv/dev.installed
	$(BIN)/asv machine --yes
	$(BIN)/asv run '$(RANGE)' --steps $(COMMITS) --bench '$(BENCH)' --skip-existing-successful
	$(BIN)/asv publish
	$(BIN)/python -m workflow.report.history .asv/results .asv/history.png
	@echo "The figure is .asv/history.png. For the pages, run: $(BIN)/asv preview"

race: CONFIG = peers
race: $(RACING)
	@$(EXPERIMENT)

# Each of RACES, with its results kept. A race that fails does not stop the others.
races: CONFIG = $$race
races: $(RACING)
	@failed=; \
	for race in $(RACES); do $(EXPERIMENT) all keep || failed="$$failed $$race"; done; \
	test -z "$$failed" || { echo "These races failed:$$failed" >&2; false; }

# The untimed part of `races`: the data and each F*.
optima: CONFIG = $$race
optima: $(RACING)
	@for race in $(RACES); do $(EXPERIMENT) optima --no-hooks || exit; done

notebooks: .venv/notebooks.installed
	$(BIN)/jupyter lab notebooks

# Pin again after editing the dependencies in pyproject.toml. It needs uv.
lock:
	$(LOCK) pyproject.toml --all-extras -o requirements.txt
	$(LOCK) --group adelie -o requirements-adelie.txt

# adelie needs NumPy 1, so it cannot share our environment.
.venv/adelie/installed: requirements-adelie.txt
	@$(ADELIE_PYTHON) -c 'import sys; sys.version_info < (3, 13) or sys.exit("adelie needs NumPy 1, and so Python 3.11 or 3.12. Name one, as in: make race ADELIE_PYTHON=python3.12")'
	$(ADELIE_PYTHON) -m venv --clear $(@D)
	$(@D)/bin/pip install -qq --no-compile --requirement $<
	@touch $@

# One extra of pyproject.toml, at the versions in requirements.txt.
.venv/%.installed: pyproject.toml requirements.txt | $(BIN)/pip
	$(BIN)/pip install -qq --no-compile --constraint requirements.txt --editable ".[$*]"
	@touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or newer is needed. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
