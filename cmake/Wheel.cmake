# What the wheel holds beside the Python sources. See pyproject.toml.
install(TARGETS volery-server volery DESTINATION ${SKBUILD_SCRIPTS_DIR} COMPONENT wheel)
install(TARGETS volery_embedded DESTINATION volery/_transport COMPONENT wheel)

# Only on Debian is it known where each library's notice is.
find_program(VOLERY_DPKG dpkg-query)
if(VOLERY_DPKG)
  install(CODE "execute_process(COMMAND_ERROR_IS_FATAL ANY COMMAND
      \"${Python_EXECUTABLE}\" \"${PROJECT_SOURCE_DIR}/scripts/lib/notices.py\"
      \"${SKBUILD_METADATA_DIR}/licenses/THIRD_PARTY_NOTICES.txt\"
      \"$<TARGET_FILE:volery-server>\" \"$<TARGET_FILE:volery>\")"
    COMPONENT wheel)
endif()
