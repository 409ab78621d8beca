# These run only under mpiexec, where they are named on the command line.
collect_ignore = ["on_ranks"]
