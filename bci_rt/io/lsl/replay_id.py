"""The source id of a replayed stream: unique, and with the number of samples that it will bring."""

import re
import uuid

from bci_rt.stream.description import StreamDescription

_FORM = re.compile(r"bci-rt-replay-[0-9a-f]{8}-([0-9]{1,18})")


def new_replay_id(sample_count: int) -> str:
    """An id for a stream of this length, which is 0 for a loop."""
    return f"bci-rt-replay-{uuid.uuid4().hex[:8]}-{sample_count}"


def replay_length(description: StreamDescription) -> int | None:
    """The length that a stream's id gives, or None if it is no replay's."""
    match = _FORM.fullmatch(description.source_id)
    return int(match[1]) if match else None
