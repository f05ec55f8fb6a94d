"""From stored sums to the labelled cube."""
