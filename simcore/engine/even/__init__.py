"""Rules that take coflows in turn, let their flows share evenly, and renew at each end."""
