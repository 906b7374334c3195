"""These modules choose the columns of a table that hold an edge's ends and weight."""
