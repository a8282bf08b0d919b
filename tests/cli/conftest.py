import re
from typing import NamedTuple

import pytest

from frischauf_grid._cli import main


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in this process, in a new folder. Its first part is split at spaces."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FRISCHAUF_DEBUG", raising=False)

    def run(words, *more):
        with pytest.raises(SystemExit) as ended:
            main([*words.split(), *map(str, more)])
        out, err = capsys.readouterr()
        # Whether a command has to compile depends on what ran before it.
        return Ran(ended.value.code, out, re.sub(r"(?m)^Compiling for this .*\n", "", err))

    return run
