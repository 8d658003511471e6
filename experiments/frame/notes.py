"""How each file was understood, and every doubt about it. They are shown as they come, and kept for the report."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from alm_jax import InputWarning
from alm_jax.origin import Reading, recording
from experiments.frame.console import STDERR

WARNING = "Warning: "


class Notes:
    """With `as_warnings`, a doubt reaches a Python caller as an `InputWarning`, and is not printed."""

    def __init__(self, as_warnings: bool = False) -> None:
        self.texts: list[str] = []
        self.readings: list[Reading] = []
        self._as_warnings = as_warnings

    def add(self, text: str) -> None:
        if text not in self.texts:
            self.texts.append(text)
            if not (self._as_warnings and text.startswith(WARNING)):
                STDERR.print(text, markup=False, highlight=False, soft_wrap=True)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        add, known = self.add, len(self.texts)

        class Handler(logging.Handler):
            def emit(self, record: logging.LogRecord) -> None:
                add(f"Read {record.getMessage()}")

        logger, handler, show = logging.getLogger("alm_jax.io"), Handler(), warnings.showwarning
        level = logger.level
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        try:
            with warnings.catch_warnings(), recording(self.readings):
                warnings.simplefilter("always", InputWarning)
                warnings.showwarning = lambda message, category, *rest: (
                    add(f"{WARNING}{message}") if issubclass(category, InputWarning) else show(message, category, *rest)
                )
                yield
        finally:
            logger.removeHandler(handler)
            logger.setLevel(level)
            for text in self.texts[known:] if self._as_warnings else []:
                if text.startswith(WARNING):
                    warnings.warn(text.removeprefix(WARNING), InputWarning, stacklevel=5)
