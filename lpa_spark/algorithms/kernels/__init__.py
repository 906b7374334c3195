"""Both engines run this compiled code: label lists, each algorithm's update, and components."""
