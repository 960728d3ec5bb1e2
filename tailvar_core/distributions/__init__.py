"""Distribution families on scipy.stats: the catalogue, three ways to fit, ranking and simulation."""
