"""`bci-rt streams`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bci_rt.errors import InputError, listing
from bci_rt.io.amplifiers.picking import is_internal
from bci_rt_apps.cli import options
from bci_rt_apps.cli.network import join_network
from bci_rt_apps.cli.stopping import stoppable
from bci_rt_apps.cli.terminal import messages, print_json, printable, results, warn

if TYPE_CHECKING:
    from bci_rt.io.lsl.discovery import FoundStream


def streams(
    as_json: Annotated[bool, Option("--json", help="Print a JSON list.")] = False,
    local: options.Local = False,
    config: options.ConfigFile = None,
) -> None:
    """Show the LSL streams on the network."""
    settings = options.settings_from(config, streams={"local": local})
    with stoppable():
        from bci_rt.io.lsl.discovery import find_streams

        join_network(settings)
        found = {stream.uid: stream for _ in range(2) for stream in find_streams()}  # UDP is lossy.
        rows = [_row(s) for s in found.values() if not is_internal(s.description)]
        if as_json:
            print_json(rows)
        elif rows:
            _show(rows)
        else:
            messages.print(
                "No streams were found. Start the amplifier's bridge. If it is on another machine, "
                "leave out --local, and let LSL through the firewall."
            )


def _row(found: "FoundStream") -> dict[str, Any]:
    from bci_rt.io.lsl.inlet import Inlet

    try:
        description = Inlet(found).description  # It is not opened, so a replay does not start.
    except InputError as error:
        warn([str(error)])
        description = found.description
    labels = [channel.label for channel in description.channels]
    return {
        "name": description.name,
        "type": description.type,
        "channel_count": len(labels),
        "channels": labels if any(labels) else [],
        "rate_hz": description.rate_hz,
        "format": description.format,
        "host": found.host,
        "source_id": description.source_id,
        "is_replay": description.is_replay,
    }


def _show(rows: list[dict[str, Any]]) -> None:
    # Lines, since a table would fold the names that the user has come to copy.
    for row in rows:
        rate = f"{row['rate_hz']:g} Hz" if row["rate_hz"] else "irregular"
        kind = (row["type"] or "no type") + (", a replay" if row["is_replay"] else "")
        results.print(printable(row["name"]), style="bold", end="")
        results.print(printable(f"  ({kind})  {row['channel_count']} × {row['format']}, {rate}"))
        source = f", source id {row['source_id']}" if row["source_id"] else ""
        results.print(printable(f"    on {row['host']}{source}"))
        if row["channels"]:
            results.print(printable(f"    {listing(row['channels'])}"))
