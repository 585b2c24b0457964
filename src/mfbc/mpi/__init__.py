"""Communication between MPI ranks. MPI is loaded only for a communicator or under a launcher.

binding             detection of cores that Open MPI's binding leaves idle
communicator        collectives on NumPy arrays, and subgroups of ranks
failures            failure propagation: an error on one rank is raised on all
launcher            detection of mpiexec and srun from the environment
machine             the constants of the α-β cost model, and the tuning file that stores them
partitioned_array   an array of which each rank holds a range, and a parallel sort
partitioned_graph   a graph whose arcs are partitioned among the ranks
partitioned_labels  labels in such an array
process_grid        factorisation of a number of ranks into the sides of a grid
startup             initialisation of MPI, and the error if it does not belong to the launcher
traffic             counts of the words and messages on the critical path
"""
