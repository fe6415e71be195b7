"""In: a bag, whole or damaged, or a replay's results. Out: its messages, or a new bag."""
