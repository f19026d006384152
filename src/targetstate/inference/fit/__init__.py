"""The likelihood of the steps, and the search for its maximum."""
