import pytest


@pytest.fixture(autouse=True)
def no_real_ports(monkeypatch):
    monkeypatch.setattr("serial.tools.list_ports.comports", list)


@pytest.fixture
def terminal(tmp_path):
    from tests.acquire.terminals import Terminal

    made = Terminal(tmp_path / "ttyRIG")
    yield made
    made.unplug()
