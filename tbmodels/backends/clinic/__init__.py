"""The clinic transmission model (McCreesh et al. 2022, BMJ Glob Health 7:e007136)."""
