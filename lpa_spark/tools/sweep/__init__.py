"""These modules search for the best v or r on one graph. `lpa_spark.sweep` has the public function."""
