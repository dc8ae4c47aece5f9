"""What every command does before it touches LSL."""

from bci_rt.config import Config, Settings, resolve


def join_network(settings: Settings) -> Config:
    """Obey `--local`, and see that liblsl loads. Gives the complete settings."""
    from bci_rt.io.lsl.library import confine, liblsl

    config = resolve(settings)
    if config.streams.local:
        confine()
    liblsl()
    return config
