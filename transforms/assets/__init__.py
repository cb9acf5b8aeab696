"""Bonds and other assets as dated payments."""
