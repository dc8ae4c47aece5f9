"""A stimulus program of your own: it flashes a 3×3 speller and tells the engine by markers.

Start an amplifier (or `bci-rt simulate speller`) and `bci-rt run MODEL`, then:

    python examples/send_markers.py HI
"""

import json
import random
import sys
import time

import pylsl

SYMBOLS = list("ABCDEFGHI")
ROWS_AND_COLUMNS = [[0, 1, 2], [3, 4, 5], [6, 7, 8], [0, 3, 6], [1, 4, 7], [2, 5, 8]]
REPETITIONS = 6


def draw(lit: list[int]) -> None:
    """Stand in for your screen. Return once the frame is visible."""
    print(*(symbol if i in lit else "." for i, symbol in enumerate(SYMBOLS)), end="\r", flush=True)


def main(text: str) -> None:
    """Copy-spell a text. In free spelling, leave `target` out."""
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("my-task", "Markers", 1, 0, "string", "my-task"))

    def mark(**event: object) -> None:
        outlet.push_sample([json.dumps(event)], pylsl.local_clock())

    if not outlet.wait_for_consumers(60):
        sys.exit("Nothing listens to the markers. Start `bci-rt run MODEL`.")
    for number, letter in enumerate(text):
        time.sleep(3)  # Time to find the next letter.
        mark(event="trial", symbols=SYMBOLS, target=letter, id=number)
        for _ in range(REPETITIONS):
            for items in random.sample(ROWS_AND_COLUMNS, len(ROWS_AND_COLUMNS)):
                draw(items)
                mark(event="flash", items=items)
                time.sleep(0.1)
                draw([])
                time.sleep(0.075)
        mark(event="end")
    time.sleep(1)  # An outlet that closes drops what it has not sent.


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "HI")
