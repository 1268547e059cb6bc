"""What agents control: from measurements to outputs, and from the law to commands."""
