"""MAP3242: boost controller with four LED current sinks."""
