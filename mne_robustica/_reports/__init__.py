"""Pages and figures, drawn from results."""
