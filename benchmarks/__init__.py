"""almflow against its floor and its peers, side by side. `make bench` runs them."""
