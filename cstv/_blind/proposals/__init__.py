"""Ways to come by a kernel, one a file. None of them decides anything."""
