import pytest

from shelfcast.running.failures import is_interrupt


@pytest.mark.parametrize(("text", "is_signal"), [("Query interrupted", True), ("Query failed", False)])
def test_a_signal_during_a_commit_is_an_interrupt_and_no_fault(text, is_signal):
    wrapped = Exception("A step failed.")
    wrapped.__cause__ = RuntimeError(text)
    assert is_interrupt(wrapped) == is_signal
