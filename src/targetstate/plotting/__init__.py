"""Tables to figures. Nothing here computes a statistic or touches a file."""
