"""HTML pages that need no network: their data, templates and scripts."""
