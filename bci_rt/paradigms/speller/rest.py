"""The rest that the pause cell starts, in which the matrix flashes on but nothing is typed."""

from bci_rt.paradigms.speller.layout import PAUSE

_WAKING_SELECTIONS = 2


class Rest:
    """Selecting the pause cell twice running ends it, which chance alone hardly does.

    `wake_in` is how many such selections are still needed, and 0 while the user is not resting.
    """

    def __init__(self) -> None:
        self.wake_in = 0

    def takes(self, symbol: str) -> bool:
        """Follow a selection. True if it belongs to the rest, and so is not to be typed."""
        if symbol == PAUSE and self.wake_in:
            self.wake_in -= 1
        elif symbol == PAUSE or self.wake_in:
            self.wake_in = _WAKING_SELECTIONS
        else:
            return False
        return True
