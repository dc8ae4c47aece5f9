"""How an imitated bridge describes its streams."""

from collections.abc import Sequence
from xml.etree import ElementTree

from bci_rt.io.info_xml import element, from_xml, parse, to_xml
from bci_rt.simulation.bridges.spec import Bridge, Extra, TriggerStream
from bci_rt.stream.description import EEG_TYPE, Channel, StreamDescription


def eeg_description(
    bridge: Bridge, channels: Sequence[str | Extra], rate_hz: float
) -> StreamDescription:
    """The data stream, whose `channels` are EEG labels and extras. It says that it is simulated."""
    desc = parse(f"<desc><channels/>{bridge.xml}<simulated_by>bci-rt</simulated_by></desc>")
    desc[0].extend([_channel(bridge, channel) for channel in channels])
    header = StreamDescription(
        bridge.name,
        EEG_TYPE,
        rate_hz,
        (Channel(),) * len(channels),
        "int16" if bridge.sends_counts else "float32",
        bridge.source_id.format(rate=rate_hz),
        ElementTree.tostring(desc, encoding="unicode"),
    )
    return from_xml(to_xml(header))  # Fills in the channels, as a reader would.


def trigger_description(stream: TriggerStream, rate_hz: float) -> StreamDescription:
    """One of the marker streams of a bridge whose EEG has this rate."""
    declared_hz = rate_hz if stream.is_sampled else 0.0
    return StreamDescription(
        stream.name, stream.type, declared_hz, (Channel(),), "string", stream.source_id
    )


def _channel(bridge: Bridge, channel: str | Extra) -> ElementTree.Element:
    if isinstance(channel, Extra):
        return element("channel", label=channel.label, type=channel.type, unit=channel.unit)
    node = element("channel", label=channel, type=EEG_TYPE, unit=bridge.unit)
    node.extend(parse(f"<channel>{bridge.channel_xml}</channel>"))
    return node
