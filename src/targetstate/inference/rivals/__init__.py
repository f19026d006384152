"""What else could explain a claim. Each rival is a term of the one likelihood."""
