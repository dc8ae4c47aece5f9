"""A model and its quality in the terminal."""

from typing import TYPE_CHECKING

from bci_rt.errors import listing
from bci_rt_apps.cli.terminal import GRADE_STYLES, results

if TYPE_CHECKING:
    from bci_rt.model import Model


def show_model(model: "Model") -> None:
    """Print what a model is and how good."""
    results.print(
        f"{model.paradigm.capitalize()} model, by {model.method}, for {len(model.channels)} "
        f"channels at {model.rate_hz:g} Hz: {listing(model.channels)}",
        style="bold",
    )
    for line in model.quality.lines:
        results.print(f"  {line}")
    lead = "Warning: " if model.quality.verdict == "poor" else ""
    results.print(lead + model.quality.advice, style=GRADE_STYLES[model.quality.verdict])
