import json
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
PH = str(ROOT / "examples" / "ph.json")


def command(*arguments: str, code: int = 0) -> str:
    ended = subprocess.run([sys.executable, "-m", "lstmcert", *arguments], capture_output=True)
    assert ended.returncode == code, ended.stderr.decode()
    return ended.stdout.decode()


def printed(job: str, model: str, flags: str, code: int = 0) -> Any:
    return timeless(json.loads(command(job, model, *flags.split(), "--json", code=code)))


def timeless(document: Any) -> Any:
    """Without what depends on the machine's speed."""
    if not isinstance(document, dict):
        return document
    return {key: timeless(value) for key, value in document.items() if key != "speed"}
