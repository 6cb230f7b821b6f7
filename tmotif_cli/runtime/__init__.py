"""What every part runs on: threads, memory, arrays, temporary files and progress."""
