# An outside project that builds ${PROGRAM} against each target of the installed package.
cmake_minimum_required(VERSION 3.13)
project(outside C)
find_package(mvstm 0.1 REQUIRED)

foreach(target mvstm static checked checked-static)
  add_executable(with-${target} ${PROGRAM})
  target_link_libraries(with-${target} mvstm::${target})
endforeach()
