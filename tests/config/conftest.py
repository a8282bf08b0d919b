import pytest

from frischauf_grid._config.loading import load_studies


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Loads a config's text from a.yaml in the current folder, which is a new one."""
    monkeypatch.chdir(tmp_path)

    def load(content, name="a.yaml"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_studies([path.relative_to(tmp_path)])[0]

    return load
