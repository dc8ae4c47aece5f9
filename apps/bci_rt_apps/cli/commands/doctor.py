"""`bci-rt doctor`."""

import typer

from bci_rt_apps.cli.terminal import results

_COLOURS = {"ok": "green", "warning": "yellow", "FAILED": "bold red"}
_BROKEN = 1


def doctor() -> None:
    """Check the installation: liblsl, a loopback round trip, numba, Qt and OpenGL."""
    from bci_rt_apps.installation import check_installation

    outcomes = set()
    for finding in check_installation():
        outcomes.add(finding.outcome)
        results.print(f"{finding.outcome:8}", style=_COLOURS[finding.outcome], end="")
        results.print(f"{finding.subject:10}{finding.detail}")
    if "FAILED" in outcomes:
        results.print("\nMend what has failed, and run `bci-rt doctor` again.")
        raise typer.Exit(_BROKEN)
    apart = ", apart from the warnings" if "warning" in outcomes else ""
    results.print(f"\nAll is well{apart}. `bci-rt demo` shows the whole job.")
