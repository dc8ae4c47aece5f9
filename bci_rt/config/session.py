"""Settings for a session at the operator's console."""

from typing import Annotated

from msgspec import Meta

from bci_rt.config.section import Section

_Label = Annotated[str, Meta(min_length=1, max_length=100)]


class SessionSettings(Section, frozen=True):
    """[session]: where the console keeps its recordings."""

    folder: Annotated[str, Meta(min_length=1, max_length=4096)] = "~/bci-rt-data"
    """The root of the BIDS-style folders."""
    subject: _Label = "01"
    """The participant's code. Only its letters and digits are used."""
    session: _Label | None = None
    """The session's name. By default today's date."""
