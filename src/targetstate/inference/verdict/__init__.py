"""Which fit the data call for, and what may be said of it."""
