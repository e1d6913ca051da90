"""How large the window is, and what lies where in it."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femegm.view.explorer import sidebar
from femegm.view.scene.canvas import Rect

_LARGEST = (1720, 1000)  # In points
_SMALLEST = (1080, 660)  # On a screen with less room than this, the text shrinks.
_SHARE = (0.94, 0.88)  # Of the screen. The rest is for the title bar and the desktop's own bars.
_USUAL_SCREEN = (1366, 768)
_PLAIN_HEIGHT = 1080  # A screen of many more pixels has small ones.
_CHART_HEIGHT = 230


def window_for(screen: Sequence[int]) -> tuple[tuple[int, int], float]:
    """Its size in pixels, and the pixels in a point, on a screen of that size. VTK gives 0 if it cannot tell."""
    room = np.multiply(screen if min(screen) > 0 else _USUAL_SCREEN, _SHARE)
    is_dense = sys.platform != "darwin" and room[1] / _SHARE[1] >= 1.5 * _PLAIN_HEIGHT
    scale = min(room[1] / _SHARE[1] / _PLAIN_HEIGHT if is_dense else 1.0, *(room / _SMALLEST))
    width, height = np.minimum(room, np.multiply(_LARGEST, scale)).astype(int).tolist()
    return (width, height), float(scale)


@dataclass(frozen=True)
class Layout:
    whole: Rect
    sidebar: Rect
    chart: Rect | None
    views: list[Rect]  # All of one size, so that one camera shows the same in each

    @classmethod
    def of(cls, whole: Rect, count: int, has_chart: bool) -> "Layout":
        right = max(whole.right - sidebar.WIDTH, whole.right / 3)
        bottom = whole.bottom - has_chart * min(_CHART_HEIGHT, whole.bottom / 3)
        width = right // count
        views = [Rect(number * width, 0, (number + 1) * width, bottom) for number in range(count)]
        right = count * width
        chart = Rect(0, bottom, right, whole.bottom) if has_chart else None
        return cls(whole, Rect(right, 0, whole.right, whole.bottom), chart, views)

    def viewport(self, box: Rect) -> tuple[float, float, float, float]:
        """As VTK has it: in shares of the window, from the bottom left."""
        width, height = self.whole.width, self.whole.height
        return box.left / width, 1 - box.bottom / height, box.right / width, 1 - box.top / height
