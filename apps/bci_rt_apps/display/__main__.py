"""The display's process. The first line of its stdin is a `Launch`.

It ends when its window is closed or its stdin ends, as that does however the parent dies.
"""

import os
import signal
import sys
import threading
import time

import msgspec
from PyQt5.QtGui import QGuiApplication

from bci_rt.errors import InputError
from bci_rt.io.lsl.library import confine
from bci_rt_apps.display.frame_loop import FrameLoop
from bci_rt_apps.display.protocol import Launch
from bci_rt_apps.display.streams import DisplayStreams
from bci_rt_apps.display.window import Window

_GRACE_S = 5.0
_THREAD_SLICE_S = 0.0002


def main() -> None:
    """Show frames until it is time to end."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to act on.
    sys.setswitchinterval(_THREAD_SLICE_S)  # Or another thread could hold up a stamp by 5 ms.
    launch = msgspec.json.decode(sys.stdin.buffer.readline(), type=Launch)
    config = launch.config
    ending = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: ending.set())
    threading.Thread(target=_end_with_parent, args=(_take_stdin(), ending), daemon=True).start()
    if config.streams.local:
        confine()
    app = QGuiApplication(["bci-rt"])
    window = Window(config.display, launch.place)
    window.closed.connect(ending.set)
    streams = DisplayStreams(launch.session)
    loop = FrameLoop(config, window, streams)
    try:
        while not ending.is_set():
            loop.tick()
            app.processEvents()
    finally:
        loop.close()
        window.destroy()
        streams.close()


def _take_stdin() -> int:
    """Move stdin aside: on Windows, loading a library can hang while a thread reads from it."""
    taken = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return taken


def _end_with_parent(lifeline: int, ending: threading.Event) -> None:
    while os.read(lifeline, 1024):
        pass
    ending.set()
    time.sleep(_GRACE_S)
    os._exit(1)  # A swap can block for good, as it does on Wayland for a hidden window.


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        sys.exit(str(error))
