"""The commands. `app` parses and calls the API, and the other modules print its results."""
