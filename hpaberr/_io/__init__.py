"""The files that the command line reads and writes. Its errors name the command's flags."""
