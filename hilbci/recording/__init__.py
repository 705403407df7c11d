"""The XDF writer, the file readers and the session folder."""
