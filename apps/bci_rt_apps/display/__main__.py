"""The display's process. The first line of its stdin is a `Launch`.

It ends when its window is closed or its stdin ends, as that does however the parent dies.
"""

import signal
import sys
import threading

import msgspec
from PyQt5.QtGui import QGuiApplication

from bci_rt.errors import InputError
from bci_rt.io.lsl.library import confine
from bci_rt_apps.display.frame_loop import FrameLoop
from bci_rt_apps.display.protocol import Launch
from bci_rt_apps.display.streams import DisplayStreams
from bci_rt_apps.display.window import Window
from bci_rt_apps.lifeline import when_stdin_ends

_GRACE_S = 5.0  # A swap can block for good, as it does on Wayland for a hidden window.
_THREAD_SLICE_S = 0.0002


def main() -> None:
    """Show frames until it is time to end."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to act on.
    sys.setswitchinterval(_THREAD_SLICE_S)  # Or another thread could hold up a stamp by 5 ms.
    launch = msgspec.json.decode(sys.stdin.buffer.readline(), type=Launch)
    config = launch.config
    ending = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: ending.set())
    when_stdin_ends(ending.set, _GRACE_S)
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


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        sys.exit(f"Error: {error}")
