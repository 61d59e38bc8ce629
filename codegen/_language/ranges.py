"""Ranges of values, written low:high, then a count or `log` or both."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .values import argument


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    count: int
    log: bool

    @staticmethod
    def read(text: str, what: str, count: int | None = None) -> Range:
        """Without a default `count`, a single number is a range too."""
        parts = [part.strip() for part in text.split(":")]
        log = parts[-1].lower() == "log"
        parts = parts[: len(parts) - log]
        if len(parts) == 1 and count is None:
            parts = [*parts * 2, "1"]
        if len(parts) == 2 and count is not None:
            parts.append(str(count))
        if len(parts) != 3:
            raise InputError(
                f"{what} must be a range LOW:HIGH:COUNT or LOW:HIGH:COUNT:log, not '{text}'."
            )
        low, high, number = (argument(part, what)[1] for part in parts)
        if not 1 <= number < 2**53 or number % 1:
            raise InputError(
                f"the count of {what} must be a whole number from 1 up, not {parts[2]}."
            )
        if log and not (min(low, high) > 0 or max(low, high) < 0):
            raise InputError(f"a log range for {what} must not reach 0.")
        return Range(low, high, int(number), log)

    def at(self, places: NDArray[np.int_]) -> NDArray[np.float64]:
        """The values at these places, so that a long range never has to be held whole."""
        share = places / max(self.count - 1, 1)
        inside = (
            self.low * (self.high / self.low) ** share
            if self.log
            else self.low + (self.high - self.low) * share
        )
        return np.where(share == 1, self.high, inside)

    @property
    def values(self) -> NDArray[np.float64]:
        return self.at(np.arange(self.count))
