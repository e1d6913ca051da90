"""A window in which to look at a result. Only `window` and `controls` know that there is one."""

from femegm.view.explorer.opening import explore

__all__ = ["explore"]
