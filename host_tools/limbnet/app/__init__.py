"""The clinic's app: a local web page over the same functions as the commands."""
