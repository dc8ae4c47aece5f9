"""The picture of many people."""

import numpy as np
from matplotlib.figure import Figure

from bci_rt.evaluation.protocols.protocol import Protocol
from bci_rt.evaluation.report.drawing import GREY, WIDTH_IN, printable, report_style, to_svg
from bci_rt.evaluation.report.picture import Picture
from bci_rt.evaluation.results import Evaluation
from bci_rt.evaluation.verdict import MERIT_NAMES


def overview_picture(evaluation: Evaluation, protocol: Protocol) -> Picture:
    """A row for each person, with a dot for each method."""
    people, name = evaluation.people, MERIT_NAMES[protocol.merit]
    merits = [{each.method: getattr(each, protocol.merit) for each in p.methods} for p in people]
    best = [own[person.best_method] for own, person in zip(merits, people, strict=True)]
    rows = range(len(people))
    with report_style():
        figure = Figure((WIDTH_IN, max(0.8 + 0.25 * len(people), 0.25 * len(evaluation.means))))
        axes = figure.add_subplot(xlabel=f"Held-out {name}", ylim=(len(people) - 0.5, -0.5))
        axes.set_yticks(rows, [printable(person.name) for person in people])
        lows, highs = np.array([(each.low, each.high) for each in best], float).T
        axes.hlines(rows, lows, highs, color="#dde2e7", linewidth=9)
        axes.axvline(best[0].chance, color=GREY, linestyle=":", linewidth=1, label="chance")
        for place, mean in enumerate(evaluation.means):
            values = [own[mean.method].value if mean.method in own else np.nan for own in merits]
            axes.plot(
                values,
                rows,
                "oDs^v"[place % 5],
                fillstyle="none" if place else "full",
                label=mean.method,
            )
        figure.legend(loc="outside right upper")
        caption = "Each method for each person. The grey bar is the 95% interval of their best."
        return Picture("At a glance", caption, to_svg(figure))
