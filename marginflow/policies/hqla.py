"""High-quality liquid assets, as the liquidity coverage ratio counts them."""

import numpy as np

from marginflow.arrays import Floats

_LEVEL_2A_HAIRCUT = 0.15
_LEVEL_2_CAP = 0.40
_LEVEL_2B_CAP = 0.15


def hqla_rules(lcr_haircuts: Floats, level_2_caps: bool) -> Floats:
    """[rule, asset] weights on market values. A party's HQLA is the least of the weighted sums.

    An asset with no haircut is level 1, one with up to 15% level 2A, and the rest level 2B. Basel's
    adjustments for the two caps come to the same as these three linear bounds.
    """
    weights = 1 - lcr_haircuts
    if not level_2_caps:
        return weights[np.newaxis]
    level_1 = weights * (lcr_haircuts == 0)
    levels_1_and_2a = weights * (lcr_haircuts <= _LEVEL_2A_HAIRCUT)
    return np.stack([weights, level_1 / (1 - _LEVEL_2_CAP), levels_1_and_2a / (1 - _LEVEL_2B_CAP)])
