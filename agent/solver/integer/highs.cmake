# HiGHS, which Debian 12 lacks. Included, this file defines the target `highs`. Run as a script, it downloads the
# makers' source release and builds it, once for all checkouts and presets, in the user's cache.
set(highs_release highspy-1.16.1)
set(highs_sha256 09d0f85d61ca8b1caa0b7bcaa02e75a51d11aaa5ff789b9d19637a99db6c56d4)
set(highs_flags "-O2 -DNDEBUG -w -fvisibility=hidden")
set(highs_options
  -DCMAKE_BUILD_TYPE=Release -DCMAKE_C_FLAGS_RELEASE=${highs_flags} -DCMAKE_CXX_FLAGS_RELEASE=${highs_flags}
  -DCMAKE_INSTALL_LIBDIR=lib -DBUILD_SHARED_LIBS=OFF -DBUILD_SHARED_EXTRAS_LIB=OFF -DBUILD_CXX_EXE=OFF
  -DBUILD_EXAMPLES=OFF -DBUILD_TESTING=OFF -DZLIB=OFF
  -DCMAKE_UNITY_BUILD=ON -DCMAKE_UNITY_BUILD_BATCH_SIZE=16 -DCMAKE_UNITY_BUILD_UNIQUE_ID=HIGHS_UNITY_ID)

if(CMAKE_SCRIPT_MODE_FILE)
  cmake_minimum_required(VERSION 3.25)
  file(LOCK ${FOLDER}.lock)
  if(EXISTS ${FOLDER})
    return()
  endif()
  cmake_path(GET FOLDER PARENT_PATH cache)
  set(archive ${cache}/${highs_release}.tar.gz)
  if(EXISTS ${archive})
    file(SHA256 ${archive} found)
  endif()
  if(NOT found STREQUAL highs_sha256)
    # pip knows the user's own index, and checks the hash.
    find_program(python python3 HINTS /usr/bin REQUIRED)
    file(REMOVE ${archive})
    string(REPLACE "-" "==" requirement ${highs_release})
    file(WRITE ${cache}/highs.requirement "${requirement} --hash=sha256:${highs_sha256}\n")
    execute_process(
      COMMAND ${python} -I -m pip download --disable-pip-version-check --no-deps --no-binary highspy
        --requirement ${cache}/highs.requirement --dest ${cache}
      OUTPUT_VARIABLE log ERROR_VARIABLE log)
    if(NOT EXISTS ${archive})
      message(FATAL_ERROR "pip could not download ${highs_release}.tar.gz from PyPI:\n${log}\n"
        "Without a network, put that file in ${cache}.")
    endif()
  endif()

  set(work ${FOLDER}.unfinished)
  set(source ${work}/${highs_release})
  file(REMOVE_RECURSE ${work})
  file(ARCHIVE_EXTRACT INPUT ${archive} DESTINATION ${work})
  # The release leaves out two files that its build names.
  file(WRITE ${source}/app/CMakeLists.txt "")
  file(WRITE ${source}/highs.pc.in "")
  cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
  foreach(step
      "-S;${source};-B;${work}/build;-G;${GENERATOR};-DCMAKE_MAKE_PROGRAM=${MAKE};-DCMAKE_C_COMPILER=${CC};-DCMAKE_CXX_COMPILER=${CXX};${highs_options}"
      "--build;${work}/build;--parallel;${cores}"
      "--install;${work}/build;--prefix;${work}/installed")
    execute_process(COMMAND ${CMAKE_COMMAND} ${step} RESULT_VARIABLE failed OUTPUT_VARIABLE log ERROR_VARIABLE log)
    if(failed)
      message(FATAL_ERROR "HiGHS could not be built:\n${log}")
    endif()
  endforeach()
  # Its own licence, and those of the two other projects whose code this build of it holds.
  foreach(licence LICENSE.txt highs/pdlp/cupdlp/LICENSE extern/pdqsort/license.txt)
    file(READ ${source}/${licence} text)
    file(APPEND ${work}/installed/highs.txt "${highs_release}/${licence}\n\n${text}\n\n")
  endforeach()
  file(RENAME ${work}/installed ${FOLDER})
  file(REMOVE_RECURSE ${work})
  return()
endif()

if(DEFINED ENV{XDG_CACHE_HOME})
  set(cache $ENV{XDG_CACHE_HOME}/saddlenet)
elseif(IS_DIRECTORY "$ENV{HOME}")
  set(cache $ENV{HOME}/.cache/saddlenet)
else()
  set(cache ${PROJECT_BINARY_DIR}/cache)
endif()
set(SADDLENET_CACHE ${cache} CACHE PATH "Where HiGHS is downloaded and built")
# Not this build's compiler and flags, so that the sanitizers' and the fuzzers' builds share the library.
find_program(SADDLENET_HIGHS_CC cc REQUIRED)
find_program(SADDLENET_HIGHS_CXX c++ REQUIRED)
execute_process(COMMAND ${SADDLENET_HIGHS_CXX} -dumpmachine OUTPUT_VARIABLE machine)
execute_process(COMMAND ${SADDLENET_HIGHS_CXX} -dumpversion OUTPUT_VARIABLE version)
string(SHA256 recipe "${highs_sha256} ${highs_options} ${machine} ${version}")
string(SUBSTRING ${recipe} 0 12 recipe)
set(folder ${SADDLENET_CACHE}/${highs_release}-${recipe})

# The build works from a copy, so that cleaning either folder does no harm to the other.
set(copy ${CMAKE_CURRENT_BINARY_DIR}/highs)
set(archives ${copy}/lib/libhighs.a ${copy}/lib/libhighs_extras.a)
# highs_search.cpp runs the static constructors, which would add a seventh to the memory of a convex agent. They
# become plain data, since some linkers go by a section's type.
set(changes --rename-section .init_array=highs_constructors,alloc,load,data,contents)
# It also stands in for these, whose last bit would depend on the processor.
foreach(function exp exp2 log log2 log10 pow)
  list(APPEND changes --redefine-sym ${function}=saddlenet_${function})
endforeach()
add_custom_command(OUTPUT ${archives}
  COMMAND ${CMAKE_COMMAND} -DFOLDER=${folder} -DGENERATOR=${CMAKE_GENERATOR} -DMAKE=${CMAKE_MAKE_PROGRAM}
    -DCC=${SADDLENET_HIGHS_CC} -DCXX=${SADDLENET_HIGHS_CXX} -P ${CMAKE_CURRENT_LIST_FILE}
  COMMAND ${CMAKE_COMMAND} -E copy_directory ${folder} ${copy}
  COMMAND ${CMAKE_OBJCOPY} ${changes} ${copy}/lib/libhighs.a
  COMMENT "Building HiGHS, unless ${SADDLENET_CACHE} has it"
  VERBATIM)
add_custom_target(highs_built DEPENDS ${archives})
add_library(highs INTERFACE)
add_dependencies(highs highs_built)
target_include_directories(highs SYSTEM INTERFACE ${copy}/include/highs)
target_link_libraries(highs INTERFACE ${archives} Threads::Threads ${CMAKE_DL_LIBS})
# A program that links our library may have a HiGHS of its own.
target_link_options(highs INTERFACE LINKER:--exclude-libs=libhighs.a)
set(SADDLENET_HIGHS_LICENCE ${copy}/highs.txt CACHE INTERNAL "")
