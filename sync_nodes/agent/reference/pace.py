"""How quickly the reference of joints may move, so that the weakest machine keeps up."""

from __future__ import annotations

import math

_EASING_FROM = 0.4  # of the lag at which the reference stands
_SMOOTHING = 0.06  # s
_BACK_OFF = 0.7  # of the speed at which a machine fell behind
_GIVING_WAY = 2.0  # s in which the ceiling falls e times, if the lag lasts
_LOWEST = 0.1  # of the top speed; a load that is not rejected causes lag at any speed
_SLOWEST, _QUICKEST = 0.01, 1.0  # of the top speed, regained in a second
_CAUTION, _TRUST = 0.25, 4.0  # what a lag does to that; the seconds in which it grows e times


class Pace:
    """A lag slows the reference at once. Alone, that would hold a weak machine at its limit.

    Its law would then wind up, and overshoot at the next stop. So each lag also lowers a ceiling
    on the speed, which rises again the more slowly the more often that has happened.

    Args:
        reaction: the seconds from a lag until the other machines answer it.
    """

    def __init__(self, period: float, reaction: float) -> None:
        self._period, self._reaction = period, reaction
        self._smooth_lag, self._is_lagging = 0.0, False
        self._ceiling, self._recovery = 1.0, _QUICKEST

    def update(self, lag: float, speed: float) -> float:
        """Return the share of the top speed that is allowed.

        Args:
            lag: the worst in the fleet, as a share of the one at which the reference stands.
            speed: the present one, as a share of the top speed.
        """
        period = self._period
        rate = (lag - self._smooth_lag) / max(_SMOOTHING, period)
        self._smooth_lag += rate * period
        if lag <= _EASING_FROM:
            self._ceiling = min(self._ceiling + self._recovery * period, 1.0)
        elif self._is_lagging:
            self._ceiling = max(self._ceiling * math.exp(-period / _GIVING_WAY), _LOWEST)
        else:
            self._ceiling = max(_BACK_OFF * min(speed, self._ceiling), _LOWEST)
            self._recovery = max(self._recovery * _CAUTION, _SLOWEST)
        self._is_lagging = lag > _EASING_FROM * (1 - self._is_lagging / 2)
        self._recovery = min(self._recovery * math.exp(period / _TRUST), _QUICKEST)
        coming = lag + 2 * self._reaction * max(rate, 0.0)
        return self._ceiling * min(max((1 - coming) / (1 - _EASING_FROM), 0.0), 1.0)
