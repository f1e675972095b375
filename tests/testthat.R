library(testthat)
library(credithmm)

test_check("credithmm")
