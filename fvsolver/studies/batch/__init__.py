"""Many variants of one case: sweeps, samples and optimisation, resumable and spread over cores or ranks."""
