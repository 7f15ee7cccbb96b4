"""The review pages. They show the desk and hand in decisions, and decide nothing themselves."""
