"""What the compiled event engine and its policies read and change."""
