"""The balance sheet: gaps, hedges and value at risk."""
