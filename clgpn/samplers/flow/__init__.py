"""A learnt change of coordinates that makes a skewed or funnel-shaped posterior nearly normal."""
