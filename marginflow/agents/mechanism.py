"""A rule of the market that is no single party's conduct."""


class Mechanism:
    """The timetable calls each of these hooks once a day. Override those that are needed."""

    def open_day(self) -> None:
        """After the market has moved and the morning's defaults have taken effect."""

    def end_day(self) -> None:
        """After close-outs, and before the books are recorded."""
