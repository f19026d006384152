"""Whether a rebuild gives the paper's numbers as the reference tables record them."""
