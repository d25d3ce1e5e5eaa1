"""What a user may write: the schema of a config, and loading one on top of its model's default."""
