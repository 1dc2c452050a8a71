"""The search for the stages of a filter that changes the rate, and the evidence for them."""
