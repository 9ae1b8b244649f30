"""MAP3613: three-channel constant-off-time buck controller."""
