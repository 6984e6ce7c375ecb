"""The run-and-tumble model: parameters, closed forms and simulators."""
