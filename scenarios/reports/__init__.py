"""What people read: pages, traces for Perfetto, and tables for a terminal."""
