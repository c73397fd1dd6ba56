"""What every layer of an experiment needs: frozen containers, checks on arguments, text, files."""
