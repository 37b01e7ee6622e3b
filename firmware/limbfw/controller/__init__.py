"""The controller: a board that listens to the bus, and tells gait phase, mode and swing reference as they happen."""
