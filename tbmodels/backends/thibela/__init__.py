"""The Thibela gold-mine model (Vynnycky et al. 2015, Am J Epidemiol 181:619)."""
