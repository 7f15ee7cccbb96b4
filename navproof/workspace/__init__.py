"""A workspace's settings and folders."""
