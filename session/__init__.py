"""The trading day: instruments, phases, bands, order checks and order state. No IO and no clock."""
