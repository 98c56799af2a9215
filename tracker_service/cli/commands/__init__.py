"""The subcommands of `tracker`. Each is a function in the module of the same name."""
