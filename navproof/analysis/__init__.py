"""One fund's results: attribution, screening, performance and ranks."""
