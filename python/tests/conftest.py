from pathlib import Path
from typing import Any

import dtn_cosim
import pytest

# Each test has its own current folder.
PROGRAM = dtn_cosim.program()


@pytest.fixture(autouse=True)
def own_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent.parent))
    monkeypatch.setenv("DTN_COSIM_BIN", str(PROGRAM))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))


@pytest.fixture
def relay() -> dict[str, Any]:
    """Three bundles, at 0, 10 and 20 s. The first two can be at node 3 at 30 s, and any by itself at 50 s."""
    plan = [(1, 2, 0, 15), (2, 3, 30, 40), (1, 3, 50, 60)]
    return {"plan": plan, "traffic": [{"from": 1, "to": 3, "interval": 10, "count": 3}]}
