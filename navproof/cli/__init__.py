"""What each command does and prints. `navproof.cli.app` holds their arguments."""
