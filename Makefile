# Each target sets up what it needs. `scripts/cargo` is cargo with HDF5 taken care of.
CARGO := scripts/cargo
TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
LSTMCERT := $(TARGET)/release/lstmcert
PYTHON_TESTS := pytest numpy pandas scipy scikit-learn torch keras h5py xarray onnxruntime rtamt casadi control
export CARGO_TARGET_DIR := $(TARGET)

.PHONY: run build test test-rust test-python lint test-slurm check-release bench dist wheel

# Reproduces the paper, and certifies the model that this trains.
run: build
	"$(LSTMCERT)" paper --out out/paper
	"$(LSTMCERT)" verify out/paper/model.json --safe pH=5:10

build:
	$(CARGO) build --release --locked --package lstmcert

test: test-rust test-python

test-rust:
	$(CARGO) test --workspace --locked

# With the examples, cargo picks the features of `test-rust`, and so has all but one crate built.
test-python:
	$(CARGO) build --workspace --lib --examples --locked
	install "$(TARGET)/debug/liblstmcert_native.so" python/lstmcert/_native.abi3.so
	PYTHONPATH="$(CURDIR)/python" scripts/python test "$(PYTHON_TESTS)" -m pytest

lint:
	cargo fmt --all --check
	$(CARGO) clippy --workspace --all-targets --locked -- -D warnings
	RUSTDOCFLAGS="-D warnings" $(CARGO) doc --workspace --no-deps --locked
	scripts/python tools "ruff==0.17.8 mypy==2.5.0 numpy" -m ruff check
	scripts/python tools "" -m ruff format --check
	scripts/python tools "" -m mypy --ignore-missing-imports --no-namespace-packages $$(git ls-files '*.py' '*.pyi')

# Runs examples/slurm on a private one-node cluster. Installing Slurm needs root or sudo.
test-slurm: build
	scripts/test-slurm "$(LSTMCERT)"

# Holds the working tree to the last release's promises. SAME_AS=COMMIT also demands that commit's
# numbers, to the bit. scripts/release/check.py tells how to give it binaries that are built already.
check-release:
	scripts/python release "numpy h5py" scripts/release/check.py

# BENCH=race runs one part; docs/performance.md lists them.
bench:
	$(CARGO) build --release --locked --workspace
	scripts/apt-install time || true
	scripts/python bench "numpy torch onnx onnxruntime jax casadi matplotlib rtamt" bench/run.py "$(LSTMCERT)" $(BENCH)

dist:
	scripts/dist

wheel:
	scripts/wheel
