"""What the commands show to people: messages, progress bars and tables of tracks."""
