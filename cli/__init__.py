"""One thin click module a subcommand."""
