"""MAP3612: two-channel constant-off-time buck controller."""
