"""The morning report: one HTML file that needs no network. It shows published figures and values nothing itself."""
