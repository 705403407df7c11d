"""What the operating system gives: text files, their sizes, and the signals that end a process."""
