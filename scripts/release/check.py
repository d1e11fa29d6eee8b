"""Checks that the working tree keeps the promises of the last release. Run `make check-release`.

SAME_AS=COMMIT also demands the numbers that this commit gives, to the bit. LSTMCERT_BIN,
RELEASE_BIN and SAME_AS_BIN name binaries that are built already, and SKIP_SEMVER=1 leaves out the
check of the Rust interface.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import outcome
from cases import CASES, REFUSED
from outcome import ROOT, Values, run

RELEASE = "6686c11"
LIBRARIES = ["engine", "formats", "plant", "results", "solver"]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
KEPT = TARGET / "check-release"
"""The sources and the binary of each commit that has been built."""
SHOWN = 8
"""The most findings that are printed for one case."""


def build(sources: Path, target: Path) -> Path:
    command = ["scripts/cargo", "build", "--release", "--locked", "--package", "lstmcert"]
    environment = os.environ | {"CARGO_TARGET_DIR": str(target)}
    subprocess.run(command, cwd=sources, env=environment, check=True)
    return target / "release" / "lstmcert"


def sources_of(commit: str) -> Path:
    name = ["git", "rev-parse", "--verify", f"{commit}^{{commit}}"]
    folder = KEPT / subprocess.check_output(name, cwd=ROOT, text=True).strip()
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", folder.name], cwd=ROOT)
        KEPT.mkdir(parents=True, exist_ok=True)
        unpacked = Path(tempfile.mkdtemp(dir=KEPT))
        subprocess.run(["tar", "-x"], input=archive, cwd=unpacked, check=True)
        unpacked.rename(folder)
    return folder


def binary_of(commit: str) -> Path:
    sources = sources_of(commit)
    binary = sources / "lstmcert"
    if not binary.exists():
        # Commits share their dependencies' builds. Cargo goes by the times of files, so these must
        # be newer than another commit's build.
        for source in sources.rglob("*.rs"):
            source.touch()
        shutil.copy(build(sources, KEPT / "target"), binary)
    return binary


def prebuilt(variable: str) -> Path | None:
    path = os.environ.get(variable)
    return Path(path).resolve(strict=True) if path else None


def semver_findings() -> Iterator[str]:
    command = ["cargo", "semver-checks"]
    if subprocess.run([*command, "--version"], capture_output=True).returncode:
        subprocess.run(["cargo", "install", "--locked", "cargo-semver-checks"], check=True)
    # A minor release may add to the interface, and break nothing, whatever the versions say.
    command += ["--baseline-rev", RELEASE, "--release-type", "minor"]
    for package in ["lstmcert", *(f"lstmcert-{name}" for name in LIBRARIES)]:
        command += ["--package", package]
    if subprocess.run([*command, "--default-features"], cwd=ROOT).returncode:
        yield "cargo semver-checks failed; its report is above"


def flag_findings(release: Path, current: Path) -> Iterator[str]:
    def flags(binary: Path, command: str) -> set[str]:
        text = run(binary, f"{command} --help", ROOT).stdout
        return set(re.findall(r"^ +(?:-\w, )?(--[\w-]+)", text, re.MULTILINE))

    listing = run(release, "--help", ROOT).stdout.split("Usage:")[1].split("Options:")[0]
    for command in re.findall(r"^  (\w+)", listing, re.MULTILINE):
        for flag in sorted(flags(release, command) - flags(current, command)):
            yield f"{command} {flag} is gone"


def file_findings(current: Path, folder: Path) -> Iterator[str]:
    """Has the current build audit, report and merge what the release wrote into `folder`."""
    parts = sorted(path.name for path in folder.glob("part-*.h5"))
    results = [path.name for path in folder.glob("*.h5") if path.name not in parts]
    if parts:
        # The exit code of a merge is its verdict, so the audit judges it.
        run(current, f"merge {' '.join(parts)} --out merged-now.h5", folder)
        results.append("merged-now.h5")
    commands = [f"{job} {name}" for name in results for job in ["audit --full", "report"]]
    if (folder / "model.json").exists():
        commands.append("import model.json --out imported-now.json")
    for command in commands:
        if (ended := run(current, command, folder)).returncode:
            yield f"`{command}` fails on the release's file: {ended.stdout}{ended.stderr}".strip()


def case_findings(
    case: list[str], release: Path, current: Path, baseline: Path | None
) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        released = outcome.of_case(release, case, folder / "release")
        now = outcome.of_case(current, case, folder / "current")
        if case[0] not in REFUSED:
            yield from _errors(released)
        yield from outcome.broken_promises(released, now)
        yield from file_findings(current, folder / "release")
        if baseline:
            before = outcome.of_case(baseline, case, folder / "baseline")
            yield from (f"SAME_AS: {it}" for it in outcome.changed_values(before, now))


def _errors(released: Values) -> Iterator[str]:
    """A command that the release refuses would compare nothing."""
    for place, error in released.items():
        if place.endswith(": error"):
            yield f"the release cannot run this case: {place}: {error}"


def passes(title: str, findings: Iterable[str]) -> bool:
    """Prints any `findings` under their `title`."""
    found = list(findings)
    if found:
        more = [f"and {len(found) - SHOWN} more"] if len(found) > SHOWN else []
        print(f"FAILED {title}", *found[:SHOWN], *more, sep="\n    ", flush=True)
    return not found


def main() -> int:
    same_as = os.environ.get("SAME_AS")
    baseline = prebuilt("SAME_AS_BIN") or (binary_of(same_as) if same_as else None)
    release = prebuilt("RELEASE_BIN") or binary_of(RELEASE)
    current = prebuilt("LSTMCERT_BIN") or build(ROOT, TARGET)

    checks = [passes("commands and flags", flag_findings(release, current))]
    for case in [*CASES, *([command] for command in REFUSED)]:
        title = "\n       ".join(f"{number}: {it}" for number, it in enumerate(case, 1))
        checks.append(passes(title, case_findings(case, release, current, baseline)))
    if os.environ.get("SKIP_SEMVER"):
        print("The Rust interface was not checked.")
    else:
        checks.append(passes("the Rust interface", semver_findings()))

    numbers = f", and for the same numbers as {same_as or baseline}" if baseline else ""
    print(f"{sum(checks)} of {len(checks)} checks pass against the release {RELEASE}{numbers}.")
    return int(not all(checks))


if __name__ == "__main__":
    sys.exit(main())
