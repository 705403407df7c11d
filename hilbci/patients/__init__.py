"""What outlives a session: the patient's file, their limits, and their visits."""
