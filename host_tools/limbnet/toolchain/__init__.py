"""Finding, compiling and running the firmware's files on this computer."""
