# A project of its own, built against an installed Saddlenet.
cmake_minimum_required(VERSION 3.25)
project(saddlenet_library_examples LANGUAGES CXX)

find_package(saddlenet 0.1 REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)

add_executable(radio_link radio_link.cpp)
target_link_libraries(radio_link PRIVATE saddlenet::agent)

add_executable(learning_task learning_task.cpp)
target_link_libraries(learning_task PRIVATE saddlenet::agent Eigen3::Eigen)
