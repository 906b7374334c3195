"""These modules gather what a report shows, and draw it. `lpa_spark.report` has the public functions."""
