"""Set up .venv if need be, then run the demo, the tests or Sphinx. Needs Python 3.11 or later.

python scripts/dev.py demo [DIRECTORY]
python scripts/dev.py test [PYTEST ARGUMENTS]
python scripts/dev.py docs [SPHINX ARGUMENTS]
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
CONSTRAINTS = ROOT / "scripts/constraints.txt"
STAMP = VENV / "frischauf-grid.stamp"
SITE = ROOT / "build/docs"
REFERENCE_PAGES = ROOT / "docs/generated"
OLDEST_PYTHON = (3, 11)
COMMANDS = {
    "demo": ["frischauf_grid", "demo"],
    # A signal cannot interrupt a compiled loop, so a test that hangs is ended from a thread.
    "test": [
        "pytest",
        "-n=auto",
        "--maxprocesses=4",
        "--dist=worksteal",
        "--timeout-method=thread",
    ],
    "docs": ["sphinx", "--fail-on-warning", "--quiet", str(ROOT / "docs"), str(SITE)],
}


def set_up() -> None:
    """Install the project, editable and at the pinned versions, unless that is done already."""
    inputs = (ROOT / "pyproject.toml").read_bytes() + CONSTRAINTS.read_bytes() + bytes(ROOT)
    wanted = hashlib.sha256(inputs).hexdigest()
    if PYTHON.exists() and STAMP.exists() and STAMP.read_text("ascii") == wanted:
        return
    print(f"Setting up {VENV}. This takes a minute or two, once.", flush=True)
    STAMP.unlink(missing_ok=True)
    if not PYTHON.exists():
        # What is left of an environment whose Python is gone cannot be reused.
        clear = ["--clear"] if (VENV / "pyvenv.cfg").exists() else []
        require(sys.executable, "-m", "venv", "--without-pip", *clear, str(VENV))
    # Debian's Python may come without ensurepip. Its own pip can then fill the environment.
    pip = [str(PYTHON), "-m", "pip"]
    if not (works(*pip, "--version") or works(str(PYTHON), "-m", "ensurepip")):
        pip = [sys.executable, "-m", "pip", "--python", str(PYTHON)]
    require(*pip, "install", "--quiet", "--constraint", str(CONSTRAINTS), "--editable", ".[dev]")
    STAMP.write_text(wanted, "ascii")


def works(*command: str) -> bool:
    return subprocess.run(command, capture_output=True).returncode == 0


def require(*command: str) -> None:
    if subprocess.call(command, cwd=ROOT):
        sys.exit(f"The set-up failed at: {' '.join(command)}\nMend the cause above, and run again.")


def build_site(command: "list[str]") -> int:
    """Run Sphinx from nothing: it repeats no warning of a page that it has read before."""
    for folder in (SITE, REFERENCE_PAGES):
        shutil.rmtree(folder, ignore_errors=True)
    status = subprocess.call(command)
    if status == 0:
        print(f"Open {SITE / 'index.html'}")
    return status


def main(arguments: "list[str]") -> int:  # quoted, so that an old Python gets as far as the message
    if not arguments or arguments[0] not in COMMANDS:
        print(__doc__)
        return 0 if arguments in (["-h"], ["--help"]) else 2
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"This is Python {sys.version.split()[0]}. Run the command with 3.11 or later.")
    name, *rest = arguments
    set_up()
    # Without cached bytecode, each process that the tests start would compile its imports anew.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [str(PYTHON), "-m", *COMMANDS[name], *rest]
    if name == "docs":
        return build_site(command)
    return subprocess.call(command, cwd=ROOT if name == "test" else None)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
