"""The colours of a price map tell the truth."""

import numpy as np
import pytest

from tests.markets import small_market


def colours(*prices):
    hubs = [(f"h{n}", 9, price, 1) for n, price in enumerate(prices)]
    ax = small_market(hubs).clear().plot("w")
    ax.figure.canvas.draw()
    [dots] = (each for each in ax.collections if each.get_gid() == "hubs")
    return dots.get_facecolors()


@pytest.mark.parametrize("prices", [(89, 90), (0, 0), (-5, -5.05)])
def test_prices_that_are_alike_look_alike(prices):
    assert np.linalg.norm(np.subtract(*colours(*prices))) < 0.1


@pytest.mark.parametrize("prices", [(0.76, 200), (-3, 3), (0, 1)])
def test_prices_that_differ_look_different(prices):
    assert np.linalg.norm(np.subtract(*colours(*prices))) > 0.5
