"""The execution of a `Problem` on threads and MPI ranks.

- `settings`: the options that do not change the scores, such as threads and memory.
- `plan`: the choice of reductions and of an engine.
- `scheduler`: the main loops, which hand out tasks to threads and ranks.
- `thread_pool`: worker threads whose results are added in a fixed order.
- `checkpoint`: saving and resuming a run.
- `checkpoint_file`: the format of its file.
- `progress`: progress bars, and the notice that kernels are compiling.
"""
