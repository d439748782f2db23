"""The job file, which gathers the stages' own settings."""
