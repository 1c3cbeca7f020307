"""The settings of random credit events."""

from typing import Literal

from marginflow.scenario.schema.fields import Section


class CreditSettings(Section):
    """Without this section nobody is downgraded or defaults at random."""

    model: Literal["ratings", "hazard"] = "ratings"
    """`ratings`: the mutually exciting intensities. `hazard`: each party's own hazard rate."""
