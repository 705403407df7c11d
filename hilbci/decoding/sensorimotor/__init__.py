"""What imagery looks like in people in general, and where on the head to look for it."""
