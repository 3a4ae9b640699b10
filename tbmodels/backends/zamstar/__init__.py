"""The ZAMSTAR household model (Dodd et al.), for South Africa and Zambia."""
