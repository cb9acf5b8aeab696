"""Which old runs are pruned."""

from collections.abc import Sequence
from datetime import date

from pydantic import Field

from almflow.transforms.settings import Settings
from almflow.warehouse.output import date_of


class Retention(Settings):
    """The settings of the ``[retention]`` section. Without ``keep_days``, every run stays."""

    keep_days: int | None = Field(default=None, ge=0, le=100_000)
    """Runs stay if their valuation date is at most this many days before the latest."""
    keep_month_ends: bool = True
    """Beyond that, the newest run of each month's last valuation date stays."""

    def expired(self, published: Sequence[str], failed: Sequence[str], new: str, today: date) -> set[str]:
        """The runs to prune now that ``new`` is published.

        The current run and the new one always stay, each with the run that its movements start from. Age counts from
        today at the latest, so that one run with a mistyped year cannot empty the folder.
        """
        if self.keep_days is None:
            return set()
        ordered = sorted(published)
        keep = {ordered[-1], new}
        for kept in tuple(keep):
            keep.update([run for run in ordered if date_of(run) < date_of(kept)][-1:])
        if self.keep_month_ends:
            keep.update({date_of(run).replace(day=1): run for run in ordered}.values())
        latest = min(date_of(ordered[-1]), today)
        return {run for run in (*published, *failed) if (latest - date_of(run)).days > self.keep_days} - keep
