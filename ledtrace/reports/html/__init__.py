"""The report: one page that needs no network, and whose size is bounded."""
