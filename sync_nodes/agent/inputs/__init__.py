"""What arrives on the user's own topics: poses, measurements and references."""
