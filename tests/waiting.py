"""Waiting for a condition, however busy the machine is."""

import time

PATIENCE_S = 120


def until(condition, step=lambda: time.sleep(0.005)):
    """Call `step` until the condition holds, and give its value."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "The condition never came true"
        step()
    return value
