"""The failure of a transform that users can mend themselves."""


class AssumptionError(ValueError):
    """A setting or market datum that the calculation needs is missing or cannot be right."""
