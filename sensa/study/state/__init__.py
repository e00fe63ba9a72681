"""What the commands share: opening a study's files, and checking that they belong together."""
