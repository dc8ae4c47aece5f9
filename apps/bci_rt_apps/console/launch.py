"""From a command to a session on the screen. Qt is imported only once it is known to start."""

from bci_rt.errors import InputError
from bci_rt_apps.cli.network import join_network
from bci_rt_apps.cli.stopping import Stop
from bci_rt_apps.cli.terminal import results
from bci_rt_apps.console.files import BidsFiles
from bci_rt_apps.console.plan import Plan
from bci_rt_apps.console.session import Session
from bci_rt_apps.qt_probe import probe_qt


def launch(plan: Plan, stop: Stop) -> None:
    """Run a session until a window is closed or `stop` is asked."""
    join_network(plan.settings)
    plan.check()
    files = BidsFiles.of(plan.paradigm, plan.config.session)
    _check_screens(plan.config.display.screen)

    from bci_rt_apps.console import app

    qt = app.application()
    stop.defer()
    with Session(plan, files) as session:
        app.show(qt, session, stop)
    if session.has_recorded:
        results.print(f"The session's files are in {session.files.folder}")
    if session.run and session.is_running and session.run.listener.trouble:
        raise InputError(session.run.listener.trouble)


def _check_screens(wanted: int | None) -> None:
    probe = probe_qt()
    if probe.problem:
        raise InputError(f"{probe.problem} `bci-rt run` decodes without a window.")
    if wanted and wanted > probe.screens:
        raise InputError(
            f"There is no monitor {wanted}: this computer has {probe.screens}. "
            "Connect it, or change --screen."
        )
