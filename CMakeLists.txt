# For FetchContent and add_subdirectory: link with buddy::buddy. The Makefile builds the rest.
cmake_minimum_required(VERSION 3.14)
project(buddy LANGUAGES C)

add_library(buddy buddy_allocator.c)
add_library(buddy::buddy ALIAS buddy)
target_include_directories(buddy PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
target_compile_features(buddy PRIVATE c_std_11)
