"""The functions, classes and records that the package exports."""
