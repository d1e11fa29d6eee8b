# Each target sets up what it needs. `scripts/cargo` is cargo with HDF5 taken care of.
CARGO := scripts/cargo
TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
LSTMCERT := $(TARGET)/release/lstmcert
export CARGO_TARGET_DIR := $(TARGET)

.PHONY: run build test lint test-python test-slurm bench dist

# Reproduces the paper, and certifies the model that this trains.
run: build
	"$(LSTMCERT)" paper --out out/paper
	"$(LSTMCERT)" verify out/paper/model.json --safe pH=5:10

build:
	$(CARGO) build --release --locked --package lstmcert

test:
	$(CARGO) test --workspace --locked

lint:
	cargo fmt --all --check
	$(CARGO) clippy --workspace --all-targets --locked -- -D warnings
	RUSTDOCFLAGS="-D warnings" $(CARGO) doc --workspace --no-deps --locked
	scripts/python tools "ruff==0.17.8 mypy==2.5.0 numpy" -m ruff check
	scripts/python tools "" -m ruff format --check
	scripts/python tools "" -m mypy --ignore-missing-imports $$(git ls-files '*.py')

# Reads a result file with h5py as the manual shows, and runs an exported model in ONNX Runtime.
test-python: build
	scripts/python tools "numpy h5py onnxruntime" scripts/test_python.py "$(LSTMCERT)"

# Runs examples/slurm on a private one-node cluster. Installing Slurm needs root or sudo.
test-slurm: build
	scripts/test-slurm "$(LSTMCERT)"

# BENCH=race runs one part; docs/performance.md lists them.
bench:
	$(CARGO) build --release --locked --workspace
	scripts/apt-install time || true
	scripts/python bench "numpy torch onnx onnxruntime jax casadi matplotlib" bench/run.py "$(LSTMCERT)" $(BENCH)

dist:
	scripts/dist
