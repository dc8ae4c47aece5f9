"""The base of every section of the settings, and the bounded number types that they share."""

from typing import Annotated

import msgspec
from msgspec import Meta

Share = Annotated[float, Meta(ge=0, le=1)]
Hertz = Annotated[float, Meta(gt=0, le=50_000)]


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A table of a TOML config. Every field has a default, and every number has bounds."""
