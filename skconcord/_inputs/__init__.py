"""Turn what users pass into checked arrays. Every input error is raised here."""
