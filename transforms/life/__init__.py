"""Life contracts as sums of legs, projected per cohort and scaled per contract."""
