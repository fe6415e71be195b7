"""In: results. Out: pictures and a page for people."""
