"""What a session writes down, and tells the operator."""
