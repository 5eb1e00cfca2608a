"""Windows, macOS and the packaged app, as far as they can be imitated."""

import ctypes
import subprocess
import sys
from unittest.mock import MagicMock, Mock

import pytest
import serial

from bcgview.acquire.awake import staying_awake
from bcgview.acquire.ports import open_port
from bcgview.acquire.spi_bus import open_spi
from bcgview.core.errors import UserError


@pytest.mark.parametrize(
    ("system", "frozen", "way_out"),
    [("linux", False, "pip install"), ("linux", True, "does not include"), ("win32", False, "needs Linux")],
)
def test_pip_is_named_only_where_it_would_bring_spi(monkeypatch, system, frozen, way_out):
    monkeypatch.setitem(sys.modules, "spidev", None)
    monkeypatch.setattr(sys, "platform", system)
    monkeypatch.setattr(sys, "frozen", frozen, raising=False)
    with pytest.raises(UserError, match=way_out) as refusal:
        open_spi("0.0", 1000)
    assert ("pip" in str(refusal.value)) == ("pip" in way_out)


def test_a_windows_port_gets_room_for_seconds_of_lines(monkeypatch):
    monkeypatch.setattr(serial, "Serial", Mock())
    assert open_port("COM12", 921600).set_buffer_size.call_args.kwargs["rx_size"] > 5 * 92160


def test_windows_is_kept_awake_and_then_let_go(monkeypatch):
    kernel = Mock()
    monkeypatch.setattr(ctypes, "WinDLL", lambda name: kernel, raising=False)
    monkeypatch.setattr(sys, "platform", "win32")
    with staying_awake():
        assert kernel.SetThreadExecutionState.call_args.args[0].value == 0x80000001
    assert kernel.SetThreadExecutionState.call_args.args[0].value == 0x80000000


def test_macos_is_kept_awake_and_then_let_go(monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", start := MagicMock())
    monkeypatch.setattr(sys, "platform", "darwin")
    keeper = start.return_value.__enter__.return_value
    with staying_awake():
        assert start.call_args.args[0][0].endswith("caffeinate")
        assert not keeper.kill.called
    assert keeper.kill.called
