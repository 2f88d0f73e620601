"""Past days through the live core: file readers, the run and its reports."""
