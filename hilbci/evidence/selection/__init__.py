"""Choosing among options: a whole question's evidence gives one answer."""
