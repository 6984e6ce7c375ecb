"""The recordings of the experiment, and what is known of the selected one."""
