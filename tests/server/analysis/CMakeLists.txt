volery_add_test(analysis_test SOURCES analysis_test.cc
  LIBRARIES volery_analysis)
