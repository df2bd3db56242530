"""The ways to get a p-value, a file each, behind the one interface of `Method`."""
