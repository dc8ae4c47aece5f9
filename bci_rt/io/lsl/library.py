"""Loading liblsl. Nothing else imports pylsl, so no LSL call can come before its configuration."""

import functools
import os
import threading
from types import ModuleType

from bci_rt.errors import InputError
from bci_rt.io.lsl import confinement
from bci_rt.stream.description import StreamDescription

_BUFFER_S = 3600
_BUFFER_SAMPLES, _BUFFER_VALUES = 2**20, 2**27
_IRREGULAR_HZ = 100  # The rate by which liblsl sizes the buffer of a stream that declares none.

_configuring = threading.Lock()
_given: list[str | None] = []  # liblsl's configuration, once it can no longer be changed.


def confine(session_id: str | None = None) -> None:
    """Keep LSL discovery on this machine, in this process and in those that it starts.

    Call it before any other use of LSL. With a `session_id` they see only each other's streams.
    """
    os.environ[confinement.LOCAL_VARIABLE] = "1"
    if session_id is not None:
        os.environ[confinement.SESSION_VARIABLE] = session_id
    if _given in ([], [confinement.config_text()]):
        return
    if not (_given == [None] and session_id is None and confinement.is_users_file_local()):
        raise RuntimeError("LSL is already in use, and can no longer be confined")


def is_confined() -> bool:
    """Whether only streams of this machine can be found."""
    return bool(os.environ.get(confinement.LOCAL_VARIABLE)) or confinement.is_users_file_local()


@functools.cache
def liblsl() -> ModuleType:
    """pylsl, configured. If its library is missing, InputError says how to get it."""
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError, AttributeError) as error:
        cause = str(error).partition("\n")[0].partition(". ")[0].rstrip(". ")
        raise InputError(
            f"The LSL library cannot be loaded: {cause}. Install liblsl from "
            "https://github.com/sccn/liblsl/releases, and set PYLSL_LIB to its path."
        ) from None
    with _configuring:
        if not _given:
            _given.append(_configure(pylsl))
    return pylsl


def now() -> float:
    """The time on this machine's LSL clock, in seconds."""
    return liblsl().local_clock()


def buffer_s(description: StreamDescription) -> int:
    """How much of a stream to queue. Past that, liblsl drops samples without a word."""
    samples = min(_BUFFER_SAMPLES, _BUFFER_VALUES // len(description.channels))
    return max(1, min(_BUFFER_S, int(samples / (description.rate_hz or _IRREGULAR_HZ))))


def _configure(pylsl: ModuleType) -> str | None:
    text = confinement.config_text()
    try:
        if text is not None:
            pylsl.set_config_content(text)
    except NotImplementedError:
        if is_confined() and not confinement.is_users_file_local():
            raise InputError(
                "This liblsl is too old to be kept on this machine. Install 1.17.7 or later."
            ) from None
    return text
