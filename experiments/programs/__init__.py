"""An ordinary program as a model: while it runs, each place that draws is a stream."""
