"""Making liblsl's inlets."""

import ctypes
import uuid
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

from bci_rt.io.amplifiers.picking import is_service
from bci_rt.io.lsl.discovery import FoundStream
from bci_rt.io.lsl.library import buffer_s, liblsl
from bci_rt.io.lsl.replay_id import replay_length

ANSWER_WITHIN_S = 3.0


def connect(found: FoundStream) -> tuple[Any, str]:
    """An inlet that is not open yet, and the stream's whole XML; or else RuntimeError.

    Without its recovery, liblsl drops all that is queued when the sender closes. With it, liblsl
    would pass on a restarted bridge's samples under the old labels. So it is on only where it can
    find no successor: for a replay, whose id is unique, and for a stream that we can disguise.
    """
    inlet, xml = _connect(found, recover=False)
    if replay_length(found.description) is not None:
        return _connect(found, recover=True)
    # Of our own plumbing it matters more to hear the end at once.
    may_disguise = found.is_on_this_machine and not is_service(found.description)
    if may_disguise and not has_closed(disguised := _disguised(found)):
        return _connect(disguised, recover=True)
    return inlet, xml


def has_closed(found: FoundStream) -> bool:
    """Whether the outlet is known to be gone. One that is silent may only hang, and come back."""
    try:
        _connect(found, recover=False)
    except RuntimeError as error:
        return not isinstance(error, liblsl().util.TimeoutError)
    return False


def _connect(found: FoundStream, *, recover: bool) -> tuple[Any, str]:
    inlet = liblsl().StreamInlet(found.info, buffer_s(found.description), recover=recover)
    info = inlet.info(ANSWER_WITHIN_S)  # Else the first pull would ask, with no time limit.
    if info.uid() != found.uid:
        raise RuntimeError("The stream has closed, and another has taken its port")
    return inlet, info.as_xml()


def _disguised(found: FoundStream) -> FoundStream:
    """The same outlet under names that no stream has. liblsl's XML lacks the address."""
    lsl, root = liblsl(), ElementTree.fromstring(found.info.as_xml())
    fields = dict.fromkeys(("name", "type", "source_id"), uuid.uuid4().hex)
    for field in root:
        field.text = (fields | {"v4address": "127.0.0.1"}).get(field.tag, field.text)
    prototype = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_char_p)
    parse = prototype(("lsl_streaminfo_from_xml", lsl.lib.lib))
    if not (handle := parse(ElementTree.tostring(root))):
        raise RuntimeError("liblsl cannot read the stream's description")
    return replace(found, info=lsl.StreamInfo(handle=handle))
