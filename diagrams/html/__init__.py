"""HTML pages that stand alone: styles, scripts and pictures are all inside the file."""
