"""What outlives a session: the patient's file, their earlier visits, and resuming."""
