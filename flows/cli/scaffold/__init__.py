"""`tailrun init`: a first project, written around the user's own files."""
