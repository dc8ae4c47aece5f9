"""How a child process ends with its parent: however that dies, the child's stdin ends."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress


def when_stdin_ends(stop: Callable[[], object], grace_s: float | None = None) -> None:
    """Have a thread call `stop` then. With `grace_s`, the process is ended that much later."""
    # On Windows, loading a library can hang while a thread is reading descriptor 0.
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch() -> None:
        with suppress(OSError):
            while os.read(lifeline, 4096):
                pass
        stop()
        if grace_s is not None:
            time.sleep(grace_s)
            os._exit(1)

    threading.Thread(target=watch, name="lifeline", daemon=True).start()
