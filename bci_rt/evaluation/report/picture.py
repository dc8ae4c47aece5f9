"""A finished part of the report, as it passes from a worker to the page."""

from dataclasses import dataclass

from bci_rt.evaluation.tables import Table


@dataclass(frozen=True)
class Picture:
    """A heading, how to read what follows, and an SVG drawing or a table if there is one."""

    title: str
    caption: str
    svg: bytes = b""
    table: Table | None = None
