"""The simulated amplifier's streams on LSL."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from typing import Self

from bci_rt.io.lsl.outlet import Outlet
from bci_rt.simulation.amplifier import Amplifier, Push


class BridgeOutlets:
    """The EEG outlet and the trigger outlets. `is_replay` if time does not pass as on the wall."""

    def __init__(self, amplifier: Amplifier, *, is_replay: bool = False) -> None:
        descriptions = [amplifier.description, *amplifier.trigger_descriptions]
        with ExitStack() as stack:
            self._eeg, *self._triggers = [
                stack.enter_context(Outlet(replace(each, is_replay=is_replay)))
                for each in descriptions
            ]
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def send(self, pushes: Iterable[Push]) -> None:
        """Send each chunk with one stamp, as the bridges do, and then its triggers."""
        for push in pushes:
            self._eeg.push(push.values, push.stamps[-1])
            for outlet, triggers in zip(self._triggers, push.triggers, strict=True):
                for text, stamp in triggers:
                    outlet.push_text(text, stamp)
