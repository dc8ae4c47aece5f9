"""The configuration that liblsl is given, above all the one that keeps it on this machine.

liblsl reads one configuration, merges nothing, and falls back to multicast if it finds fault with
it. So ours is written afresh, and takes from the user's only values that have been checked.
"""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from bci_rt.errors import InputError
from bci_rt.limits import MAX_CONFIG_BYTES
from bci_rt.text import read_text

# Child processes inherit these. A temporary file could vanish before a child had read it.
LOCAL_VARIABLE, SESSION_VARIABLE = "BCI_RT_LSL_LOCAL", "BCI_RT_LSL_SESSION"

_USUAL_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
_PORT_KEYS = ("ports.MulticastPort", "ports.BasePort", "ports.PortRange")
_SESSION_KEY = "lab.SessionID"
# liblsl logs each stream that closes as an error. We report such things ourselves.
_QUIET = {"log.level": "-3"}
_LOOPBACK = {
    "ports.IPv6": "disable",
    "multicast.ResolveScope": "machine",
    "multicast.ListenAddress": "127.0.0.1",
    "lab.KnownPeers": "{127.0.0.1}",
}


def config_text() -> str | None:
    """What to configure liblsl with, or None to let it read the user's file."""
    path = _users_file()
    if os.environ.get(LOCAL_VARIABLE):
        return _as_text({**_LOOPBACK, **_meeting_place(path), **_QUIET})
    named = os.environ.get("LSLAPICFG")
    if named and path != Path(named):
        raise InputError(
            f"LSLAPICFG names '{named}', which cannot be read, so LSL might search the whole "
            "network. Correct the variable or unset it."
        )
    return None if path else _as_text(_QUIET)


def is_users_file_local() -> bool:
    """Whether the user's own configuration already does all that `--local` would."""
    keys = _keys(_users_file())
    widens = any(key.startswith("multicast.") and key not in _LOOPBACK for key in keys)
    return _LOOPBACK.items() <= keys.items() and not widens


def _users_file() -> Path | None:
    names = filter(None, (os.environ.get("LSLAPICFG"), *_USUAL_FILES))
    paths = (Path(os.path.expanduser(name)) for name in names)  # noqa: PTH111 (it never raises)
    return next((path for path in paths if os.access(path, os.R_OK) and path.is_file()), None)


def _meeting_place(path: Path | None) -> dict[str, str]:
    """The ports and session, on which two programs must agree if they are to find each other."""
    keys = _keys(path)
    place = {key: keys[key] for key in _PORT_KEYS if key in keys}
    for key, value in place.items():
        if not (re.fullmatch("[0-9]{1,5}", value) and 0 < int(value) < 2**16):
            raise InputError(f"{key} in '{path}' is not a number from 1 to 65535. Correct it.")
    if session := os.environ.get(SESSION_VARIABLE, "").strip() or keys.get(_SESSION_KEY):
        if not session.isprintable():
            raise InputError("The LSL SessionID has characters that cannot be typed. Remove them.")
        place[_SESSION_KEY] = session
    return place


def _keys(path: Path | None) -> dict[str, str]:
    keys, section = {}, ""
    text = read_text(path, max_bytes=MAX_CONFIG_BYTES) if path else ""
    for line in map(str.strip, text.splitlines()):
        name, _, value = line.partition("=")
        if line.startswith("["):
            section = line[1:].partition("]")[0]
        elif value.strip() and not line.startswith((";", "#")):
            keys[f"{section}.{name.strip()}"] = value.strip()
    return keys


def _as_text(keys: Mapping[str, str]) -> str:
    sections: dict[str, str] = {}
    for key, value in keys.items():
        section, name = key.split(".")
        sections[section] = sections.get(section, f"[{section}]\n") + f"{name} = {value}\n"
    return "".join(sections.values())
