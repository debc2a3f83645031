# A progress bar is a message, which on a busy machine would fail the tests that expect silence.
options(cytopoint.threads = 2, cli.progress_show_after = Inf)
