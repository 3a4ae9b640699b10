PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Without saved bytecode, each process spends ten seconds on compiling the tests again.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q

.PHONY: run test test-thorough test-properties test-faults test-manual test-slow lint wheel-check reproduce reference tables validation ensembles progression figures countries synthetic-country bench clean

run: $(VENV)/installed
	$(BIN)/tbmodels simulate --model thibela --scenario baseline,trial --format table
	$(BIN)/tbmodels intervene --model thibela --scenario trial --format table --quiet

test: $(VENV)/installed-dev
	$(PYTEST)

test-thorough: $(VENV)/installed-dev
	$(PYTEST) -n 2 --dist loadfile -m thorough

test-properties: $(VENV)/installed-dev
	$(PYTEST) -n 2 -m properties

test-faults: $(VENV)/installed-dev
	$(PYTEST) -n 2 --dist loadfile -m faults

test-manual: $(VENV)/installed-dev
	$(PYTEST) -n 2 -m manual

test-slow: $(VENV)/installed-dev
	$(PYTEST) -n 2 -m slow

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: $(VENV)/installed-dev
	PYTHON=$(BIN)/python bash .ci/check-wheel

reproduce: $(VENV)/installed
	$(BIN)/tbmodels reproduce --format table --verbose --figures build/figures

reference: $(VENV)/installed
	$(BIN)/python docs/scripts/write_reference.py

tables: $(VENV)/installed
	for page in thibela clinic zamstar vaccine effects economics; do $(BIN)/python docs/scripts/write_$$page.py || exit 1; done

validation: $(VENV)/installed
	$(BIN)/tbmodels reproduce --format csv > $(VENV)/reproduced.csv
	$(BIN)/python docs/scripts/write_validation.py $(VENV)/reproduced.csv

FIT = $(BIN)/tbmodels calibrate --method auto --format table
waves = --set calibration.auto.waves=$(1) --set calibration.auto.runs_per_wave=$(2)

ensembles: $(VENV)/installed
	$(FIT) --model thibela --variant trial-levels --set priors.transmission.contact_rate_per_year=false --out build/ensembles/thibela
	$(FIT) --model clinic $(call waves,5,1600) --out build/ensembles/clinic
	$(FIT) --model zamstar $(call waves,4,800) --out build/ensembles/zamstar
	$(FIT) --model zamstar-zambia $(call waves,4,800) --out build/ensembles/zamstar-zambia
	$(FIT) --model country --out build/ensembles/country
	$(BIN)/python docs/scripts/write_ensembles.py build/ensembles

progression: $(VENV)/installed
	$(BIN)/python docs/scripts/write_progression.py build/progression

figures: $(VENV)/installed
	$(BIN)/python docs/scripts/draw_readme.py
	$(BIN)/python docs/scripts/draw_natural_history.py
	$(BIN)/python docs/scripts/draw_sweep.py
	$(BIN)/python docs/scripts/draw_cascade.py
	$(BIN)/python docs/scripts/draw_economics.py
	for model in thibela clinic zamstar vaccine; do $(BIN)/python docs/scripts/draw_papers.py $$model || exit 1; done

countries: $(VENV)/installed
	$(if $(DATA),,$(error Name the folder of your downloads: make countries DATA=FOLDER))
	$(BIN)/python docs/scripts/write_countries.py "$(DATA)"

synthetic-country: $(VENV)/installed
	$(BIN)/python docs/scripts/write_synthetic_targets.py

bench: $(VENV)/installed-dev
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[bench]'
	$(BIN)/python tests/benchmarks/run.py $(ONLY); missed=$$?; $(BIN)/python docs/scripts/write_performance.py && exit $$missed

clean:
	rm -rf $(VENV) build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ $(VENV)/installed
