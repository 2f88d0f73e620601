"""curbgate: a pre-trade filter for the restricted session of article 6367A."""
