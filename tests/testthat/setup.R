options(cytopoint.threads = 2)
