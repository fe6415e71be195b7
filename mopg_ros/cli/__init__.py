"""The mopg command. Each command imports what it needs when it runs, for a quick start."""
