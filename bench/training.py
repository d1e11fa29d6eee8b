"""How the cost of `lstmcert train` grows with the record and with the model."""

from harness import Bench, header, row
from reactor import record, train


def main(bench: Bench) -> None:
    header("Training on the pH reactor", "run", "result")
    for samples in (4400, 17_600, 70_400):
        record(bench, 0, samples)
        run = train(bench, "--starts", 1, "--iterations", 20)
        each = 1e6 * run.seconds / samples / run.result["iterations"]
        row(f"one iteration, per sample, for {samples} samples", f"{each:.1f} µs")
    record(bench, 0)
    row("16 cells", train(bench, "--cells", 16))
