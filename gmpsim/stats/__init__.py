"""Counting errors, bounding rates and deciding when to stop. Nothing here simulates."""
