"""The commands of `vrtkit`, one module each, whose `main` takes the parsed options."""
