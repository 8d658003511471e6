"""Why a run with good inputs can end early."""


class RunStopped(Exception):
    """A signal, a diverged learner or a failed write. The message says what was kept and how to go on."""


class Signalled(RunStopped):
    """Ctrl-C or SIGTERM, which ends a whole sweep and not just its current job."""
