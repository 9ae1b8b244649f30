"""MAP3622: two-channel buck controller with two off-times."""
