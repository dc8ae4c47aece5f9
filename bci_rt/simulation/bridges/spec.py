"""What an amplifier's bridge puts on the wire, as data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from bci_rt.arrays import Array
from bci_rt.simulation.bridges.lines import Codes, Lines
from bci_rt.simulation.scalp import usual_labels
from bci_rt.stream.description import MARKERS_TYPE


@dataclass(frozen=True)
class Extra:
    """A channel that is not EEG. It follows `after` EEG channels, or else all of them."""

    label: str
    type: str
    unit: str
    signal: Callable[[Lines], Array | float]
    after: int | None = None


@dataclass(frozen=True)
class TriggerStream:
    """A bridge's own marker stream. Unless `is_back_dated`, a marker has its chunk's stamp."""

    name: str
    source_id: str
    codes: Callable[[Lines], Codes]
    is_back_dated: bool = True
    is_sampled: bool = False
    type: str = MARKERS_TYPE


@dataclass(frozen=True)
class Timing:
    """When a bridge reads each chunk, which is also the chunk's stamp.

    A read comes `jitter_s` after the newest sample on average, and none comes during the first
    `stall_s` of each `stall_every_s`. `stamps_last_read` gives a chunk the read before its own.
    """

    jitter_s: float = 0.001
    stall_s: float = 0.0
    stall_every_s: float = 1.0
    stamps_last_read: bool = False


@dataclass(frozen=True)
class Bridge:
    """One bridge at one version, with the settings that it ships with.

    `chunks` gives the samples in a chunk for each rate that the bridge has; if it is empty, any
    rate goes. `numbering` labels the channels in place of their electrodes. `channel_xml` and `xml`
    are further elements of each channel and of `<desc>`. `{rate}` in a source id is the rate.

    Values are rounded to `step_uv` in 16 bits if that is given, and sent as such counts if
    `sends_counts`. `offset_uv` is the spread of the electrodes' offsets. `only_level` is what any
    trigger code reads as, on an input of one bit.
    """

    name: str
    source_id: str
    rate_hz: float
    electrodes: tuple[str, ...]
    chunks: Mapping[float, int] = field(default_factory=dict)
    numbering: str = ""
    unit: str = "microvolts"
    channel_xml: str = ""
    xml: str = ""
    step_uv: float | None = None
    sends_counts: bool = False
    offset_uv: float = 0.0
    extras: tuple[Extra, ...] = ()
    trigger_streams: tuple[TriggerStream, ...] = ()
    only_level: int | None = None
    timing: Timing = Timing()
    starts_with_zeros: bool = False

    def cap(self, channels: int | tuple[str, ...] | None) -> tuple[str, ...]:
        """The electrodes that are worn, given the setting: their number, their labels or none."""
        chosen = channels or len(self.electrodes)
        return usual_labels(chosen, self.electrodes) if isinstance(chosen, int) else chosen
