# The library, for FetchContent, add_subdirectory or find_package: link with buddy::buddy. The
# Makefile builds the rest.
cmake_minimum_required(VERSION 3.14)
file(STRINGS buddy_allocator.h version_line REGEX "define BUDDY_VERSION ")
string(REGEX MATCH "[0-9.]+" version "${version_line}")
project(buddy VERSION ${version} LANGUAGES C)
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

# Consumers get a folder with these alone, so that none of our other names can hide one of theirs.
set(headers buddy_allocator.h zones/buddy_zones.h)
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/include")
foreach(header IN LISTS headers)
    configure_file(${header} "${PROJECT_BINARY_DIR}/include" COPYONLY)
endforeach()

add_library(buddy buddy_allocator.c zones/buddy_zones.c)
add_library(buddy::buddy ALIAS buddy)
set_target_properties(buddy PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_compile_features(buddy PRIVATE c_std_11)
target_include_directories(buddy PUBLIC "$<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/include>"
                                        "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")

# The ports, for firmware: buddy::newlib, buddy::picolibc and buddy::freertos. One is compiled only if
# something links with it, and docs/firmware.md says how to give it a heap. Its object file goes
# straight into the program, ahead of every library. If a static library links with it privately,
# the object ends up in that archive, and -u makes the linker take it from there. The flag is listed
# as a library, since CMake does not pass a link option through such a private dependency.
foreach(port newlib picolibc freertos)
    add_library(buddy_${port} OBJECT EXCLUDE_FROM_ALL ports/${port}.c)
    add_library(buddy::${port} ALIAS buddy_${port})
    target_compile_features(buddy_${port} PRIVATE c_std_11)
    target_include_directories(buddy_${port} PUBLIC ports)
    target_link_libraries(buddy_${port} PUBLIC buddy)
    target_sources(buddy_${port} INTERFACE $<TARGET_OBJECTS:buddy_${port}>)
    target_link_libraries(buddy_${port} INTERFACE "-Wl,-u,buddy_${port}_heap")
endforeach()

# Inside another project, our files are installed only when asked for, with --component buddy. The
# rules still exist, so that the other project can export a target that links with ours.
set(component COMPONENT buddy)
if(NOT CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
    list(APPEND component EXCLUDE_FROM_ALL)
endif()
set(package_folder "${CMAKE_INSTALL_LIBDIR}/cmake/buddy")
write_basic_package_version_file(buddy-config-version.cmake COMPATIBILITY SameMajorVersion)
install(TARGETS buddy EXPORT buddy ARCHIVE ${component} LIBRARY ${component} RUNTIME ${component})
install(FILES ${headers} TYPE INCLUDE ${component})
install(EXPORT buddy NAMESPACE buddy:: FILE buddy-config.cmake DESTINATION "${package_folder}" ${component})
install(FILES "${PROJECT_BINARY_DIR}/buddy-config-version.cmake" DESTINATION "${package_folder}" ${component})
