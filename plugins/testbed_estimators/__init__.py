"""The built-in estimators. Each module is a plugin that uses only the core's public names."""
