"""What is owed to whom: editions, holds, corrections and notices."""
