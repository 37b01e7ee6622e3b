PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
STUBS := $(VENV)/micropython-stubs
MINUTES ?= 120

# Everything that runs on MicroPython, and the folders that it imports from.
MPY_DIRS := $(wildcard host_tools/limbnet/*/mpy host_tools/limbnet/*/*/mpy)
MPY_PATH := $(subst $() ,:,.ci/stubs $(STUBS) firmware $(MPY_DIRS))

.PHONY: app demo test lint soak faults bench clean

demo: $(VENV)/product
	$(BIN)/limbnet demo --out out/demo

app: $(VENV)/product
	$(BIN)/limbnet app --demo

test: $(VENV)/development
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/development $(STUBS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	MYPYPATH=$(MPY_PATH) $(BIN)/mypy --config-file .ci/mypy-firmware.ini --custom-typeshed-dir $(STUBS) \
		firmware boards $(MPY_DIRS)

soak: $(VENV)/product
	$(BIN)/python benchmarks/soak.py --minutes $(MINUTES)

faults: $(VENV)/product
	$(BIN)/python benchmarks/faults.py

bench: $(VENV)/product
	$(BIN)/limbnet bench

clean:
	rm -rf $(VENV) out build dist .mypy_cache .ruff_cache .pytest_cache .hypothesis

$(VENV)/product: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/development: requirements-dev.txt $(VENV)/product
	$(BIN)/python -m pip install --quiet --requirement requirements-dev.txt
	touch $@

# In a folder of their own, where they cannot pass for CPython's modules.
$(STUBS): | $(VENV)/product
	$(BIN)/python -m pip install --quiet --target $@ "micropython-stm32-stubs==1.29.*"
