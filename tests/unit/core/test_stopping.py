"""When a stop signal raises, and when it is only noted. The handlers are called directly."""

import threading
from contextlib import contextmanager
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from vitalbench.instruments import stopping
from vitalbench.instruments.stopping import (
    interruptible,
    never_suspended,
    request_stop,
    shielded,
    stop_from_another_thread,
    stop_requested,
)

STOPS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"]


class Signals:
    """Stands in for the `signal` module, with the signals of every system."""

    SIG_DFL, SIG_IGN = "default", "ignore"

    def __init__(self):
        self.handlers = {name: f"earlier {name}" for name in [*STOPS, "SIGTSTP"]}
        vars(self).update({name: name for name in self.handlers})
        self.raise_signal, self.pthread_kill = Mock(), Mock()

    def getsignal(self, number):
        return self.handlers[number]

    def signal(self, number, handler):
        previous, self.handlers[number] = self.handlers[number], handler
        return previous

    def raises(self, name="SIGINT"):
        """Deliver a signal, and say whether it interrupts."""
        try:
            self.handlers[name](name, None)
        except KeyboardInterrupt:
            return True
        return False


@pytest.fixture(autouse=True)
def signals(monkeypatch):
    monkeypatch.setattr(stopping, "signal", fake := Signals())
    monkeypatch.setattr(stopping, "_state", type(stopping._state)())
    return fake


@contextmanager
def in_a_test():
    with interruptible(), never_suspended():
        yield


@pytest.mark.parametrize("name", [*STOPS, "SIGTSTP"])
def test_only_the_first_signal_raises_and_the_handlers_are_put_back(signals, name):
    earlier = dict(signals.handlers)
    for _ in range(2):
        with in_a_test():
            assert not stop_requested()
            assert [signals.raises(name), signals.raises(name), signals.raises()] == [1, 0, 0]
            assert stop_requested()
        assert signals.handlers == earlier and not stop_requested()


def test_a_signal_under_a_shield_is_noted_and_stops_the_next_test(signals):
    with shielded():
        assert not signals.raises()
        with shielded():
            assert stop_requested()
        with pytest.raises(KeyboardInterrupt), interruptible():
            pytest.fail("The test began.")


def test_outside_a_test_ctrl_z_is_only_noted(signals):
    with never_suspended():
        assert not signals.raises("SIGTSTP") and stop_requested()


def test_a_shield_protects_only_while_it_lasts(signals):
    with interruptible():
        with shielded():
            pass
        assert signals.raises()


def test_after_a_signal_under_a_shield_the_next_does_not_raise(signals):
    with interruptible():
        with shielded():
            assert not signals.raises()
        assert stop_requested() and not signals.raises()


def test_a_shield_holds_again_after_a_test(signals):
    with shielded():
        with interruptible():
            pass
        assert not signals.raises()


def test_a_stop_with_no_signal_counts_until_the_next_run():
    request_stop()
    assert stop_requested()
    with shielded():
        assert not stop_requested()


def test_only_a_hangup_stays_ignored(signals):
    signals.handlers |= {"SIGHUP": signals.SIG_IGN, "SIGINT": signals.SIG_IGN}
    with interruptible():
        assert signals.handlers["SIGHUP"] == signals.SIG_IGN
        assert signals.raises("SIGINT")


def test_a_handler_that_python_did_not_install_becomes_the_default(signals):
    signals.handlers = dict.fromkeys(signals.handlers)
    with in_a_test():
        pass
    assert set(signals.handlers.values()) == {signals.SIG_DFL}


def test_signals_that_the_system_lacks_are_passed_over(signals):
    del signals.SIGHUP, signals.SIGTSTP
    with in_a_test():
        assert signals.handlers["SIGTSTP"] == "earlier SIGTSTP"
        assert signals.raises("SIGBREAK")


def test_another_thread_leaves_the_handlers_alone(signals):
    earlier, seen = dict(signals.handlers), []

    def look():
        with in_a_test():
            seen.append(dict(signals.handlers))

    thread = threading.Thread(target=look)
    thread.start()
    thread.join()
    assert seen == [earlier]


@pytest.mark.parametrize("ends", [True, False])
@pytest.mark.parametrize("platform", ["linux", "win32"])
def test_a_stop_from_another_thread_ends_the_process_only_if_ignored(
    signals, monkeypatch, platform, ends
):
    exits, ended = [], Mock(**{"wait.return_value": ends})
    monkeypatch.setattr(stopping, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(stopping, "os", SimpleNamespace(_exit=exits.append))
    stop_from_another_thread(ended, 7.0)
    if platform == "win32":
        signals.raise_signal.assert_called_once_with("SIGINT")
    else:
        signals.pthread_kill.assert_called_once_with(threading.main_thread().ident, "SIGINT")
    ended.wait.assert_called_once_with(7.0)
    assert exits == ([] if ends else [3])
