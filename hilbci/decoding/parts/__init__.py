"""Filters, features, selectors and classifiers. Those that learn are scikit-learn estimators."""
