"""Teaching: the course, the report, and the catalogue with its picture."""
