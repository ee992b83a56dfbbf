"""What the commands print. A command imports its screen only when it has something to show."""
