"""Is this still the signal that was calibrated, and is it the brain's?"""
