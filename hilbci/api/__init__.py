"""The functions and classes that `import hilbci` offers. Import them from there."""
