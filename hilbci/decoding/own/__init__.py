"""A researcher's own scikit-learn classifier as a decoder.

Its code runs only where the command line, or a Python call, names it. A model file holds the
training windows in place of the fitted classifier, which is fitted to them again on loading.
"""
