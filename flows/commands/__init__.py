"""What each command does and prints. `flows.cli` holds their arguments."""
