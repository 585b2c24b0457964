# Each target sets up what it needs in .venv. Only Python 3.11 or later and make must be there.
#
#   make demo [FILE=graph.csv] [ARGS="--weighted --top 20"]
#   make test
#   make test-bounds
#   make test-lowest
#   make test-openmpi [OPENMPI=path/to/mpiexec] [LIBMPI=path/to/libmpi.so.40]
#   make test-slurm
#   make docs
#   make bench [GRAPHS=folder]

VENV := .venv
BIN := $(VENV)/bin
IS_RECENT := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for p in python3 python python3.14 python3.13 python3.12 python3.11; do \
	$$p -c '$(IS_RECENT)' 2>/dev/null && echo $$p && break; done)
IS_LAYER := import sys; from mfbc.formats.registry import layer_format; \
	from mfbc.formats.stream.source import Source; \
	sys.exit(not layer_format(Source(open(sys.argv[1], "rb"), sys.argv[1])))
DEMO_GRAPH := build/demo.csv

# The tests and benchmarks start the environment's own mpiexec.
export PATH := $(CURDIR)/$(BIN):$(PATH)
# Paths reach the shell as variables, so that they may hold spaces and quotes.
export FILE GRAPHS

.PHONY: demo test test-bounds test-lowest test-openmpi test-slurm docs bench

# A geographic file, known by its content, needs the geo extra.
demo: $(VENV)/installed
ifeq ($(FILE),)
	@mkdir -p $(dir $(DEMO_GRAPH))
	@$(BIN)/mfbc generate rmat --scale 15 --degree 16 -o $(DEMO_GRAPH)
	@$(BIN)/mfbc betweenness $(DEMO_GRAPH) --top 10 --progress $(ARGS)
else
	@if test -f "$$FILE" && $(BIN)/python -c '$(IS_LAYER)' "$$FILE" 2>/dev/null; then \
		$(MAKE) --silent --no-print-directory $(VENV)/installed-geo; fi
	@$(BIN)/mfbc betweenness --top 10 $(ARGS) -- "$$FILE"
endif

test: $(VENV)/installed-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/pytest -n 2 --dist loadgroup
	$(MAKE) test-bounds

# A quick part of the suite, on kernels that are compiled with bounds checks.
test-bounds: $(VENV)/installed-test
	MFBC_BOUNDSCHECK=1 $(BIN)/pytest -n 2 --dist loadgroup -m bounds

# The suite on the lowest version of each dependency, in an environment of its own. Some have wheels only up to
# Python 3.12.
LOWEST := build/lowest
test-lowest:
	@mkdir -p $(LOWEST)
	"$(PYTHON)" -I tests/lowest.py > $(LOWEST)/constraints.txt
	PIP_CONSTRAINT=$(LOWEST)/constraints.txt $(MAKE) VENV=$(LOWEST) $(LOWEST)/installed-test
	PATH="$(CURDIR)/$(LOWEST)/bin:$$PATH" $(LOWEST)/bin/pytest -n 2 --dist loadgroup

# The tests that start ranks, on the system's Open MPI. The variables choose it over the MPICH wheel.
OPENMPI ?= $(shell command -v mpiexec.openmpi || command -v mpiexec)
LIBMPI ?= libmpi.so.40
MPI_TESTS = tests/mpi $(shell grep -rl --include='test_*.py' --exclude-dir=mpi tests.mpi.launch tests)
test-openmpi: $(VENV)/installed-test
	@"$(OPENMPI)" --version 2>/dev/null | grep -Eq 'Open ?(MPI|RTE)' || \
		{ echo "Open MPI was not found; install it, or name its mpiexec with OPENMPI=path" >&2; exit 1; }
	MFBC_TEST_MPIEXEC="$(OPENMPI)" MPI4PY_LIBMPI="$(LIBMPI)" $(BIN)/pytest $(MPI_TESTS)

# The manual's batch script and srun, on a Slurm that lives only as long as the tests. This needs root.
test-slurm: $(VENV)/installed-test
	tests/mpi/with_slurm.sh $(BIN)/pytest tests/mpi/test_slurm.py

docs: $(VENV)/installed-docs
	$(BIN)/mkdocs build --strict
	@echo "To read and search it: $(BIN)/python -m http.server --bind 127.0.0.1 --directory build/site" >&2

bench: $(VENV)/installed-bench
	$(BIN)/python -m benchmarks.peers $(if $(GRAPHS),"$$GRAPHS")

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	@echo "Installing mfbc in $(VENV)" >&2
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/pip
	@echo "Installing mfbc[$*] in $(VENV)" >&2
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@

# Some distributions ship venv without the means to put pip in it; their own pip can.
$(BIN)/pip:
	@"$(PYTHON)" -c '$(IS_RECENT)' 2>/dev/null || \
		{ echo "mfbc needs Python 3.11 or later; name one with PYTHON=path" >&2; exit 1; }
	@python=$$("$(PYTHON)" -c 'import sys; print(sys._base_executable)'); \
	"$$python" -m venv $(VENV) || "$$python" -m pip --python $(BIN)/python install --quiet pip
