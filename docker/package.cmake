# What `cmake --install` lays out, and the .deb that CPack makes of it.
install(TARGETS saddlenet saddlenet-agent)
install(FILES README.md LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
install(FILES ${SADDLENET_HIGHS_LICENCE} DESTINATION ${CMAKE_INSTALL_DOCDIR}/licenses)
install(DIRECTORY docs examples DESTINATION ${CMAKE_INSTALL_DOCDIR})

# A unit names the program by its full path, and the prefix is final only when installing.
foreach(unit saddlenet-agent@.service saddlenet-coordinator.service)
  install(CODE "
    cmake_path(ABSOLUTE_PATH CMAKE_INSTALL_PREFIX OUTPUT_VARIABLE program_folder)
    cmake_path(APPEND program_folder \"${CMAKE_INSTALL_BINDIR}\")
    configure_file(\"${CMAKE_CURRENT_LIST_DIR}/systemd/${unit}.in\" \"${PROJECT_BINARY_DIR}/${unit}\" @ONLY)")
  install(FILES ${PROJECT_BINARY_DIR}/${unit} DESTINATION lib/systemd/system)
endforeach()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Saddlenet project")
set(CPACK_PACKAGE_DESCRIPTION "Agents that each know one part of a convex or convex-concave problem solve
it together, talking only to their neighbours. Includes the coordinator,
the agent daemon, their systemd units, and the C++ library.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION math)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
include(CPack)
