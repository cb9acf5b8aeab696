"""Time, curves, scenarios and the one valuation of dated payments."""
