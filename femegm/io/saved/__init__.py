"""Saved results: x.femegm is a ZIP archive of result.json and NumPy arrays. docs/results.md describes it."""
