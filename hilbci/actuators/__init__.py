"""Things that move, and the supervisor that alone may move them."""
