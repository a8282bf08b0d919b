"""Install the last commit as users would, in clean environments, and run the demo in each.

The demo runs twice, with no network, no display and a read-only install. The second run must
compile nothing. Needs git, and Linux's `unshare` to take the network and write access away.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
KINDS = ("wheel", "sdist", "git")
LARGEST_WHEEL = 5_000_000
LONGEST_STEP = 1800
UV = shutil.which("uv")
# Runs a command in namespaces of its own: no network, and the folder $0 mounted read-only.
SANDBOX = (
    *("unshare", "--map-root-user", "--net", "--mount", "sh", "-c"),
    'mount --bind "$0" "$0" && mount -o remount,bind,ro "$0" && ! test -w "$0" && exec "$@"',
)
# NUMBA_DUMP_BYTECODE makes numba list each function that it compiles, in lines that hold this.
SIGN_OF_COMPILING = "lineno="


class CheckFailed(Exception):
    pass


def run(*command: str | Path, cwd: Path | None = None, env: dict[str, str] | None = None) -> str:
    """The output of a command that succeeds."""
    words = " ".join(map(str, command))
    try:
        ran = subprocess.run(
            command, cwd=cwd, env=env, capture_output=True, encoding="utf-8", timeout=LONGEST_STEP
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise CheckFailed(f"{words}\n{error}") from error
    if ran.returncode:
        raise CheckFailed(f"{words}\n{ran.stdout[-4000:]}{ran.stderr[-4000:]}")
    return ran.stdout


def environment(python: str, folder: Path, *requirements: str) -> Path:
    """The folder of programs of a new environment that holds these requirements."""
    programs = folder / "bin"
    if UV:
        run(python, "-m", "venv", "--without-pip", folder)
        run(UV, "pip", "install", "--compile-bytecode", "-p", programs / "python", *requirements)
    else:
        run(python, "-m", "venv", folder)
        run(programs / "python", "-m", "pip", "install", *requirements)
    return programs


def build(clone: Path, folder: Path) -> tuple[Path, Path]:
    """The sdist, and the wheel that is made from it."""
    programs = environment(sys.executable, folder / "builder", "build")
    installer = ["--installer", "uv"] if UV else []
    run(programs / "python", "-m", "build", *installer, "--outdir", folder, clone)
    return next(folder.glob("*.tar.gz")), next(folder.glob("*.whl"))


def check_wheel(wheel: Path, clone: Path) -> str:
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    tracked = set(run("git", "ls-files", "frischauf_grid", cwd=clone).splitlines())
    if packed != tracked:
        raise CheckFailed(f"the wheel and the package differ in {sorted(packed ^ tracked)}")
    size = wheel.stat().st_size
    if size >= LARGEST_WHEEL:
        raise CheckFailed(f"the wheel has {size} bytes, and the limit is {LARGEST_WHEEL}")
    return f"{size / 1e6:.2f} MB, all {len(tracked)} files of the package"


def check_demo(programs: Path, home: Path) -> str:
    home.mkdir()
    env = {"HOME": str(home), "PATH": os.environ["PATH"], "NUMBA_DUMP_BYTECODE": "1"}
    for name, should_compile in (("first", True), ("second", False)):
        demo = (programs / "frischauf-grid", "demo", name)
        output = run(*SANDBOX, programs.parent, *demo, cwd=home, env=env)
        if (SIGN_OF_COMPILING in output) != should_compile:
            raise CheckFailed(f"the {name} run compiled {'nothing' if should_compile else 'again'}")
        counts = {kind: len(list((home / name).rglob(f"*.{kind}"))) for kind in ("nc", "png")}
        if not all(counts.values()):
            raise CheckFailed(f"the {name} run left out files: {counts}")
    return f"{counts['nc']} results and {counts['png']} pictures; the second run compiled nothing"


def check_lowest(python: str, wheel: Path, clone: Path, folder: Path) -> str:
    """The demo and the tests, with each dependency at exactly its lower bound."""
    project = tomllib.loads((clone / "pyproject.toml").read_text("utf-8"))["project"]
    bounds = [requirement.replace(">=", "==") for requirement in project["dependencies"]]
    programs = environment(python, folder / "venv", f"{wheel}[test]", *bounds)
    demo = check_demo(programs, folder / "home")
    closing = run(programs / "pytest", "-q", "-n", "auto", cwd=clone).splitlines()[-1]
    return f"{demo}; {closing}"


def check_all(pythons: list[str], kinds: list[str], lowest: bool, scratch: Path) -> None:
    clone = scratch / "clone"
    run("git", "clone", ROOT, clone)
    sdist, wheel = build(clone, scratch / "dist")
    print(f"{wheel.name}: {check_wheel(wheel, clone)}", flush=True)
    sources = {"wheel": str(wheel), "sdist": str(sdist), "git": f"git+{clone.as_uri()}"}
    for python in pythons:
        version = run(python, "--version").strip()
        for kind in ["lowest bounds"] if lowest else kinds:
            with tempfile.TemporaryDirectory(dir=scratch) as name:
                folder = Path(name)
                if lowest:
                    found = check_lowest(python, wheel, clone, folder)
                else:
                    programs = environment(python, folder / "venv", sources[kind])
                    found = check_demo(programs, folder / "home")
            print(f"{version}, {kind}: {found}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pythons", nargs="*", default=[sys.executable], metavar="PYTHON")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--kind", action="append", choices=KINDS, help="By default all three.")
    choice.add_argument(
        "--lowest",
        action="store_true",
        help="Install the lower bounds of pyproject.toml, and run the tests too. For Python 3.11.",
    )
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        try:
            check_all(given.pythons, given.kind or list(KINDS), given.lowest, Path(scratch))
        except CheckFailed as failure:
            sys.exit(f"Failed: {failure}")


if __name__ == "__main__":
    main()
