"""What a scenario averts, against its comparator."""
