"""From the records of tracks to the steps that are fitted."""
