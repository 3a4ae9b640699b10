"""The mine and community vaccine model (Shrestha et al. 2017, Am J Epidemiol 186:1362)."""
