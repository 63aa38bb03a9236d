volery_add_test(client_test
  SOURCES
    cpp/backlog_test.cc
    cpp/going_on_test.cc
    cpp/minimize_test.cc
    cpp/outcomes_test.cc
    cpp/sessions_test.cc
    cpp/test_server.cc
  LIBRARIES volery_client volery_core absl::strings absl::synchronization)
