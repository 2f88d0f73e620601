"""The link to the matching engine: requests forwarded to it, and its answers relayed back."""
