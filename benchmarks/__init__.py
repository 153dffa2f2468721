"""Speed measurements. Compare figures only within one run: machines drift."""
