# A wheel that is passed on holds other projects' code, so it must hold their notices. These are Debian's.
execute_process(COMMAND ldd ${SADDLENET_PROGRAMS}/saddlenet OUTPUT_VARIABLE linked)
string(REGEX MATCHALL "lib[^/ \t]+ =>" libraries "${linked}")
list(TRANSFORM libraries REPLACE "(.*) =>" "*/\\1")
execute_process(COMMAND dpkg-query --search ${libraries} OUTPUT_VARIABLE owners ERROR_QUIET)
string(REGEX MATCHALL "(^|\n)[^:\n]+" packages "${owners}")
list(TRANSFORM packages STRIP)
file(STRINGS ${root}/docker/build-packages.txt compiled_in REGEX "^lib|-dev$")
foreach(package ${packages} ${compiled_in})
  file(REAL_PATH /usr/share/doc/${package}/copyright notice)
  install(FILES ${notice} RENAME ${package}.txt OPTIONAL
    DESTINATION ${SKBUILD_METADATA_DIR}/licenses/bundled COMPONENT python)
endforeach()
install(FILES ${SADDLENET_PROGRAMS}/../agent/solver/integer/highs/highs.txt
  DESTINATION ${SKBUILD_METADATA_DIR}/licenses/bundled COMPONENT python)
