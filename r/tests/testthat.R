testthat::test_check("odclust")
