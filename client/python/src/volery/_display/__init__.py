"""Shows progress and results as text and charts."""
