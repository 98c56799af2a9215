"""What users write, as validated models: a session's configuration and a scan."""
