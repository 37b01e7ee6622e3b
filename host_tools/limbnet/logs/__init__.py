"""Reading the hub's logs."""
